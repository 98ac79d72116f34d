// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prime/step_trellis.h"

#include "dsp/lanes.h"
#include "dsp/rough_math.h"
#include "phy/trellis_lanes.h"

namespace gr::nbplc::phy::prime
{
namespace
{

// In nats. No single tone or bit is believed beyond this, in case the noise was misjudged.
constexpr float surest = 12;
// Tuned in white noise and through echoes: the r.m.s. wander of the phase from tone to tone.
constexpr float wander_radians = 0.04f;
// A tone's gain is averaged over so many to either side. An echo ripples over ten or more.
constexpr int gain_reach = 2;
constexpr int most_phases = 32;

/// One tone of several symbols. Bits count from the Gray word's least significant.
struct link {
    float x[lane_count], y[lane_count]; ///< in: received, over the noise; out: the mean sent
    float bits[3][lane_count];          ///< in: what is known; out: what the trellis adds
    float step_x[lane_count], step_y[lane_count]; ///< out: the mean step to this tone
};

[[gnu::always_inline]] inline lanes& as_lanes(float* values)
{
    return *reinterpret_cast<lanes*>(values);
}

template <int Bits>
[[gnu::always_inline]] inline void run_trellis(link* chain, int length, float* work)
{
    // With these, rounding the phase to a state costs under 0.2 dB where frames begin to fail.
    constexpr int phases = Bits == 1 ? most_phases / 2 : most_phases, wrap = phases - 1;
    constexpr int steps = 1 << Bits, stride = phases / steps;
    const float spacing = 2 * pi / phases;
    const float moves = wander_radians * wander_radians / (2 * spacing * spacing);
    float cosines[phases], sines[phases];
    for (int s = 0; s < phases; ++s)
        cosines[s] = std::cos(s * spacing), sines[s] = std::sin(s * spacing);
    lanes* const fits = reinterpret_cast<lanes*>(work);
    lanes* const forward = fits + length * phases;

    for (int c = 0; c < length; ++c) {
        link& tone = chain[c];
        float best[lane_count];
        for (int i = 0; i < lane_count; ++i)
            best[i] = std::sqrt(tone.x[i] * tone.x[i] + tone.y[i] * tone.y[i]);
        for (int s = 0; s < phases; ++s) {
#pragma omp simd
            for (int i = 0; i < lane_count; ++i)
                work[(c * phases + s) * lane_count + i] = dsp::rough_exp(
                    dsp::limited(tone.x[i] * cosines[s] + tone.y[i] * sines[s] - best[i], surest));
        }
        for (int bit = 0; bit < Bits; ++bit) {
#pragma omp simd
            for (int i = 0; i < lane_count; ++i) // the odds on a 1
                tone.bits[bit][i] = dsp::rough_exp(dsp::limited(-tone.bits[bit][i], surest));
        }
    }

    lanes now[phases], next[phases], odds[steps];
    const auto weigh_steps = [&](link& tone) __attribute__((always_inline)) {
        for (int step = 0; step < steps; ++step) {
            odds[step] = lanes{} + 1;
            for (int bit = 0; bit < Bits; ++bit)
                if ((step ^ step >> 1) >> bit & 1)
                    odds[step] *= as_lanes(tone.bits[bit]);
        }
    };
    // Takes in a tone's evidence, and lets the phase wander on to its neighbour.
    const auto pass_tone = [&](int c) __attribute__((always_inline)) {
        lanes sum = lanes{} + 1e-30f;
#pragma GCC unroll 32
        for (int s = 0; s < phases; ++s)
            sum += next[s] *= fits[c * phases + s];
        const lanes stay = (1 - 2 * moves) / sum, move = moves / sum;
#pragma GCC unroll 32
        for (int s = 0; s < phases; ++s)
            now[s] = stay * next[s] + move * (next[(s - 1) & wrap] + next[(s + 1) & wrap]);
    };

    // forward[c] has the weights of the phases before the step to tone c.
    for (int s = 0; s < phases; ++s)
        next[s] = lanes{} + 1;
    for (int c = 1; c < length; ++c) {
        pass_tone(c - 1);
        weigh_steps(chain[c]);
#pragma GCC unroll 32
        for (int s = 0; s < phases; ++s) {
            forward[c * phases + s] = now[s];
            next[s] = lanes{};
#pragma GCC unroll 8
            for (int step = 0; step < steps; ++step)
                next[s] += now[(s - step * stride) & wrap] * odds[step];
        }
    }

    for (int s = 0; s < phases; ++s)
        now[s] = lanes{} + 1;
    for (int c = length; --c;) {
        link& tone = chain[c];
        weigh_steps(tone);
        lanes onward[phases], by_step[steps]{}, all = lanes{} + 1e-30f, real{}, imaginary{};
        lanes total = lanes{} + 1e-30f;
        for (int s = 0; s < phases; ++s)
            total += onward[s] = now[s] * fits[c * phases + s];
        total = 1 / total;
        for (int s = 0; s < phases; ++s)
            onward[s] *= total;
#pragma GCC unroll 32
        for (int s = 0; s < phases; ++s) {
            const lanes before = forward[c * phases + s];
            next[s] = lanes{};
#pragma GCC unroll 8
            for (int step = 0; step < steps; ++step) {
                next[s] += onward[(s + step * stride) & wrap] * odds[step];
                by_step[step] += onward[(s + step * stride) & wrap] * before;
            }
            const lanes weight = before * next[s];
            all += weight, real += weight * cosines[s], imaginary += weight * sines[s];
        }
        as_lanes(chain[c - 1].x) = real / all;
        as_lanes(chain[c - 1].y) = imaginary / all;
#pragma GCC unroll 32
        for (int s = 0; s < phases; ++s)
            now[s] =
                (1 - 2 * moves) * next[s] + moves * (next[(s - 1) & wrap] + next[(s + 1) & wrap]);

        lanes sums[Bits][2]{};
        real = imaginary = lanes{};
#pragma GCC unroll 8
        for (int step = 0; step < steps; ++step) {
            const lanes weight = by_step[step] * odds[step] / all;
            real += weight * cosines[step * stride], imaginary += weight * sines[step * stride];
            for (int bit = 0; bit < Bits; ++bit)
                sums[bit][(step ^ step >> 1) >> bit & 1] += weight;
        }
        as_lanes(tone.step_x) = real, as_lanes(tone.step_y) = imaginary;
        for (int bit = 0; bit < Bits; ++bit) {
            as_lanes(tone.bits[bit]) *= (sums[bit][0] + 1e-20f) / (sums[bit][1] + 1e-20f);
#pragma omp simd
            for (int i = 0; i < lane_count; ++i)
                tone.bits[bit][i] = dsp::rough_log(tone.bits[bit][i]);
        }
    }
}

[[gnu::always_inline]] inline void forward_backward(int bits_per_tone, link* chain, int length,
                                                    float* work)
{
    if (bits_per_tone == 1)
        run_trellis<1>(chain, length, work);
    else if (bits_per_tone == 2)
        run_trellis<2>(chain, length, work);
    else
        run_trellis<3>(chain, length, work);
}

std::vector<float> averaged_with_neighbours(const std::vector<float>& values)
{
    std::vector<float> means(tones);
    for (int c = 0; c < tones; ++c) {
        float total = 0;
        for (int k = std::max(c - gain_reach, 0); k <= std::min(c + gain_reach, tones - 1); ++k) {
            const float weight = gain_reach + 1 - std::abs(k - c);
            means[c] += weight * values[k];
            total += weight;
        }
        means[c] /= total;
    }
    return means;
}

} // namespace

step_trellis::step_trellis(const step_grid& steps, int first, int last)
    : d_first(first), d_bits(steps.bits_in(first)), d_is_negated(steps.is_negated()),
      d_received(tones, last - first), d_errors(tones, last - first), d_gains(tones)
{
    for (int c = 0; c < tones; ++c)
        if (c == 0 || carries_data(first, c) || steps.pilots_are_references())
            d_chain.push_back(c);
    std::copy(steps.received()[first], steps.received()[last], d_received[0]);
    std::copy(steps.errors()[first], steps.errors()[last], d_errors[0]);
    turn_steps(steps.first_turns());

    const noise_map noise(d_errors);
    float total = 0;
    for (int i = 0; i < last - first; ++i) {
        total += 1 / noise.symbol[i];
        for (int c = 0; c < tones; ++c)
            d_gains[c] += (std::norm(d_received[i][c]) - d_errors[i][c]) / noise.symbol[i];
    }
    d_gains = averaged_with_neighbours(d_gains);
    for (float& gain : d_gains)
        gain = std::sqrt(std::max(gain / total, 1e-6f));
    // Negated steps are the usual ones of the mirrored values.
    if (d_is_negated)
        std::transform(d_received[0], d_received[last - first], d_received[0],
                       [](cfloat z) { return std::conj(z); });
}

void step_trellis::turn_steps(const std::vector<cfloat>& turns)
{
    cfloat turn = 1;
    for (int c = 1; c < tones; ++c) {
        turn *= turns[c];
        for (int i = 0; i < d_received.symbols(); ++i)
            d_received[i][c] *= turn;
    }
}

fec::soft_bits step_trellis::demap(const fec::soft_bits& known)
{
    // It would be mapped and cleared anew for each call if it were not kept.
    thread_local std::vector<float> work(2 * tones * most_phases * lane_count);
    const noise_map noise(d_errors);
    const int symbols = d_received.symbols(), length = d_chain.size();
    const int symbol_bits = known.size() / symbols;
    tone_grid points(tones, symbols);
    fec::soft_bits added(known.size());
    for (int first = 0; first < symbols; first += lane_count) {
        const int count = std::min(lane_count, symbols - first);
        std::vector<link> chain(length);
        const auto for_each_bit = [&](auto act) {
            int place = first * symbol_bits;
            for (int n = 0; n < length; ++n) {
                if (!carries_data(d_first, d_chain[n]))
                    continue;
                for (int bit = d_bits; bit--; ++place) // the first in time is the most significant
                    for (int i = 0; i < count; ++i)
                        act(chain[n].bits[bit][i], place + i * symbol_bits);
            }
        };
        for_each_bit([&](float& value, int place) { value = known[place]; });
        for (int n = 0; n < length; ++n) {
            for (int i = 0, c = d_chain[n]; i < count; ++i) {
                const float weight = 2 * d_gains[c] / (noise.tone[c] * noise.symbol[first + i]);
                chain[n].x[i] = weight * d_received[first + i][c].real();
                chain[n].y[i] = weight * d_received[first + i][c].imag();
            }
        }
        dsp::vectorised<forward_backward>(d_bits, chain.data(), length, work.data());
        for_each_bit([&](float value, int place) { added[place] = value; });
        for (int n = 0; n < length; ++n) {
            for (int i = 0, c = d_chain[n]; i < count; ++i) {
                const cfloat step(chain[n].step_x[i], chain[n].step_y[i]);
                points[first + i][c] = n + 1 < length ? cfloat(chain[n].x[i], chain[n].y[i])
                                                      : points[first + i][d_chain[n - 1]] * step;
            }
        }
    }
    fit_line(points, noise);
    return added;
}

void step_trellis::fit_line(const tone_grid& points, const noise_map& noise)
{
    const int symbols = d_received.symbols();
    std::vector<float> gains(tones);
    float total = 0;
    for (int i = 0; i < symbols; ++i) {
        const float weight = 1 / noise.symbol[i];
        const cfloat* values = d_received[i];
        total += weight;
        for (int c : d_chain)
            gains[c] += weight * (values[c] * std::conj(points[i][c])).real();
    }
    for (int c = 0; c < tones; ++c) // a pilot outside the chain keeps its gain
        gains[c] = gains[c] ? std::max(gains[c] / total, 0.0f) : d_gains[c];
    d_gains = averaged_with_neighbours(gains);
    for (int i = 0; i < symbols; ++i)
        for (int c : d_chain) // the error against the mean point, and the points' spread about it
            d_errors[i][c] = std::norm(d_received[i][c] - d_gains[c] * points[i][c]) +
                             d_gains[c] * d_gains[c] * std::max(0.0f, 1 - std::norm(points[i][c]));
}

} // namespace gr::nbplc::phy::prime
