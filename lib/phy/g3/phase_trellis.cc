// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/g3/phase_trellis.h"

#include "dsp/lanes.h"
#include "dsp/rough_math.h"
#include "phy/trellis_lanes.h"

namespace gr::nbplc::phy::g3
{
namespace
{

// In nats. No single tone or bit is believed beyond this, in case the noise was misjudged.
constexpr float surest = 16;
// The clock's error is averaged over so many symbols to either side.
constexpr int clock_reach = 12;

/// Planes of one value for each tone of each symbol, with the tones padded to whole lanes.
struct planes {
    planes(int count, int symbols, int tones)
        : width((tones + lane_count - 1) / lane_count * lane_count), size(symbols * width),
          values(count * size)
    {
    }
    float* operator[](int plane) { return &values[plane * size]; }
    lanes& at(int plane, int symbol, int tone)
    {
        return *reinterpret_cast<lanes*>(&values[plane * size + symbol * width + tone]);
    }

    int width, size;
    volk::vector<float> values;
};

/// `points` come as the received ones over their noise, and leave as the mean of those sent.
/// `bits` come as what is known of them, and leave as what the trellis adds.
template <int Bits>
[[gnu::always_inline]] inline void run_trellis(planes& points, planes& bits,
                                               const float* first_phase)
{
    constexpr int states = 1 << Bits;
    const int size = points.size, symbols = size / points.width;
    planes fits(states, symbols, points.width), ones(Bits, symbols, points.width);
    float cosines[states], sines[states];
    for (int s = 0; s < states; ++s) {
        const cfloat point = phasor(s * phases_per_turn / states);
        cosines[s] = point.real(), sines[s] = point.imag();
    }
    float *x = points[0], *y = points[1], *fit = fits[0];
#pragma omp simd
    for (int n = 0; n < size; ++n) {
        float best = 0;
#pragma GCC unroll 8
        for (int s = 0; s < states; ++s)
            best = std::max(best, x[n] * cosines[s] + y[n] * sines[s]);
#pragma GCC unroll 8
        for (int s = 0; s < states; ++s)
            fit[s * size + n] =
                dsp::rough_exp(dsp::limited(x[n] * cosines[s] + y[n] * sines[s] - best, surest));
    }
    for (int n = 0; n < Bits * size; ++n) // the odds on a 1
        bits.values[n] = dsp::rough_exp(dsp::limited(-bits.values[n], surest));

    planes forward(states, symbols, lane_count);
    for (int tone = 0; tone < points.width; tone += lane_count) {
        lanes now[states]{}, next[states], steps[states];
        const auto weigh_steps = [&](int symbol) __attribute__((always_inline)) {
            for (int step = 0; step < states; ++step) {
                steps[step] = lanes{} + 1;
                for (int bit = 0; bit < Bits; ++bit)
                    if ((step ^ step >> 1) >> bit & 1)
                        steps[step] *= bits.at(bit, symbol, tone);
            }
        };
        const auto normalise_next = [&]() __attribute__((always_inline)) {
            lanes sum = lanes{} + 1e-30f;
            for (int s = 0; s < states; ++s)
                sum += next[s];
            sum = 1 / sum;
            for (int s = 0; s < states; ++s)
                now[s] = next[s] * sum;
        };

        const lanes first = *reinterpret_cast<const lanes*>(first_phase + tone);
        now[0] = 1.001f + first;
        now[states / 2] = 1.001f - first;
        for (int i = 0; i < symbols; ++i) {
            weigh_steps(i);
#pragma GCC unroll 8
            for (int s = 0; s < states; ++s) {
                forward.at(s, i, 0) = now[s];
                next[s] = lanes{};
#pragma GCC unroll 8
                for (int step = 0; step < states; ++step)
                    next[s] += now[(s - step) & (states - 1)] * steps[step];
                next[s] *= fits.at(s, i, tone);
            }
            normalise_next();
        }

        lanes last[states]; // how likely each state is, by the symbols up to it
        for (int s = 0; s < states; ++s)
            last[s] = now[s], now[s] = lanes{} + 1;
        for (int i = symbols; i--;) {
            lanes all = lanes{} + 1e-30f, real{}, imaginary{};
            for (int s = 0; s < states; ++s) {
                const lanes weight = last[s] * now[s];
                all += weight, real += weight * cosines[s], imaginary += weight * sines[s];
                now[s] *= fits.at(s, i, tone);
                last[s] = forward.at(s, i, 0);
                next[s] = lanes{};
            }
            points.at(0, i, tone) = real / all;
            points.at(1, i, tone) = imaginary / all;

            weigh_steps(i);
            lanes sums[Bits][2]{};
#pragma GCC unroll 8
            for (int step = 0; step < states; ++step) {
                lanes weight{};
#pragma GCC unroll 8
                for (int s = 0; s < states; ++s) {
                    const lanes onward = now[(s + step) & (states - 1)] * steps[step];
                    next[s] += onward;
                    weight += last[s] * onward;
                }
                for (int bit = 0; bit < Bits; ++bit)
                    sums[bit][(step ^ step >> 1) >> bit & 1] += weight;
            }
            for (int bit = 0; bit < Bits; ++bit) {
                ones.at(bit, i, tone) = sums[bit][1] / bits.at(bit, i, tone) + 1e-30f;
                bits.at(bit, i, tone) = sums[bit][0] + 1e-30f;
            }
            normalise_next();
        }
    }
    for (int n = 0; n < Bits * size; ++n)
        bits.values[n] = dsp::rough_log(bits.values[n]) - dsp::rough_log(ones.values[n]);
}

[[gnu::always_inline]] inline void forward_backward(int bits_per_tone, planes& points, planes& bits,
                                                    const float* first_phase)
{
    if (bits_per_tone == 1)
        run_trellis<1>(points, bits, first_phase);
    else if (bits_per_tone == 2)
        run_trellis<2>(points, bits, first_phase);
    else
        run_trellis<3>(points, bits, first_phase);
}

template <typename T>
grid<T> part_of(const grid<T>& whole, int first_symbol, const std::vector<int>& tones)
{
    grid<T> part(tones.size(), whole.symbols() - first_symbol);
    for (int i = 0; i < part.symbols(); ++i)
        for (int k = 0; k < part.tones(); ++k)
            part[i][k] = whole[first_symbol + i][tones[k]];
    return part;
}

} // namespace

phase_trellis::phase_trellis(const aligned_tones& symbols_read, int first_symbol,
                             const std::vector<int>& tones, int bits_per_tone)
    : d_bits(bits_per_tone), d_tones(tones.size()),
      d_symbols(symbols_read.received.symbols() - first_symbol),
      d_received(part_of(symbols_read.received, first_symbol, tones)),
      d_header_weight(symbols_read.reference_symbols),
      d_errors(part_of(symbols_read.errors, 0, tones)), d_noise(d_errors)
{
    for (int k : tones) {
        d_radians.push_back(2 * pi * symbols_read.live[k] / symbols_read.fft_size);
        d_first_phase.push_back(symbols_read.decided[first_symbol - 1][k].real());
        d_gains.push_back(symbols_read.amplitudes[k]);
    }
    d_first_phase.resize(d_tones + lane_count);
    d_header_gains.assign(d_gains.begin(), d_gains.end());
}

fec::soft_bits phase_trellis::demap(const fec::soft_bits& known)
{
    planes points(2, d_symbols, d_tones), bits(d_bits, d_symbols, d_tones);
    const float* symbol_noise = &*(d_noise.symbol.end() - d_symbols);
    const auto for_each_bit = [&](auto act) {
        for (int bit = 0; bit < d_bits; ++bit)
            for (int i = 0; i < d_symbols; ++i)
                for (int k = 0; k < d_tones; ++k)
                    act(bits[bit][i * bits.width + k], (i * d_tones + k) * d_bits + bit);
    };
    for_each_bit([&](float& value, int place) { value = known[place]; });
    for (int i = 0; i < d_symbols; ++i) {
        for (int k = 0; k < d_tones; ++k) {
            const cfloat point =
                d_received[i][k] * (2 * d_gains[k] / (symbol_noise[i] * d_noise.tone[k]));
            points[0][i * points.width + k] = point.real();
            points[1][i * points.width + k] = point.imag();
        }
    }
    dsp::vectorised<forward_backward>(d_bits, points, bits, d_first_phase.data());

    tone_grid expected(d_tones, d_symbols);
    for (int i = 0; i < d_symbols; ++i)
        for (int k = 0; k < d_tones; ++k)
            expected[i][k] = {points[0][i * points.width + k], points[1][i * points.width + k]};
    follow_clock(expected);
    fit_channel(expected);
    fec::soft_bits added(known.size());
    for_each_bit([&](float value, int place) { added[place] = value; });
    return added;
}

void phase_trellis::follow_clock(const tone_grid& expected)
{
    const float* symbol_noise = &*(d_noise.symbol.end() - d_symbols);
    std::vector<float> turned(d_symbols), information(d_symbols);
    for (int i = 0; i < d_symbols; ++i) {
        float turn = 0, size = 1e-20f;
#pragma omp simd reduction(+ : turn, size)
        for (int k = 0; k < d_tones; ++k) {
            const float weight = d_radians[k] * d_gains[k] / d_noise.tone[k];
            turn += weight * (d_received[i][k] * std::conj(expected[i][k])).imag();
            size += weight * d_radians[k] * d_gains[k] * std::norm(expected[i][k]);
        }
        turned[i] = turn / symbol_noise[i];
        information[i] = size / symbol_noise[i];
    }
    for (int i = 0; i < d_symbols; ++i) {
        float turn = 0, size = 0;
        for (int j = std::max(i - clock_reach, 0); j < std::min(i + clock_reach, d_symbols); ++j) {
            turn += (clock_reach - std::abs(j - i)) * turned[j];
            size += (clock_reach - std::abs(j - i)) * information[j];
        }
        const float lead = dsp::limited(turn / size, 0.1f);
        for (int k = 0; k < d_tones; ++k) {
            const float angle = lead * d_radians[k];
            d_received[i][k] *= cfloat(1 - angle * angle / 2, -angle);
        }
    }
}

void phase_trellis::fit_channel(const tone_grid& expected)
{
    const int first = d_errors.symbols() - d_symbols;
    std::vector<cfloat> turns(d_tones);
    float total = d_header_weight;
    for (int i = 0; i < d_symbols; ++i) {
        const float weight = 1 / d_noise.symbol[first + i];
        total += weight;
        for (int k = 0; k < d_tones; ++k)
            turns[k] += weight * d_received[i][k] * std::conj(expected[i][k]);
    }
    for (int k = 0; k < d_tones; ++k) {
        const cfloat gain = (turns[k] + d_header_weight * d_header_gains[k]) / total;
        d_gains[k] = std::sqrt(std::norm(gain)) + 1e-18f;
        turns[k] = std::conj(gain) / d_gains[k];
        d_header_gains[k] *= turns[k];
    }
    for (int i = 0; i < d_symbols; ++i) {
        for (int k = 0; k < d_tones; ++k) {
            const cfloat point = d_received[i][k] *= turns[k];
            // The error against the mean point, and the points' spread about it.
            d_errors[first + i][k] =
                std::norm(point - d_gains[k] * expected[i][k]) +
                d_gains[k] * d_gains[k] * std::max(0.0f, 1 - std::norm(expected[i][k]));
        }
    }
    d_noise = noise_map(d_errors);
}

} // namespace gr::nbplc::phy::g3
