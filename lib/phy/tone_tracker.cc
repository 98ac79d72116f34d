// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/tone_tracker.h"

#include "dsp/lanes.h"
#include "dsp/statistics.h"

#include <volk/volk.h>

#include <map>
#include <numeric>

namespace gr::nbplc::phy
{
namespace
{

// The first repeat is left out: it is tapered, and a modem's gain may still be settling.
constexpr int used_repeats = 7, drift_lag = 4;
constexpr double likely_drift = 150e-6;
// Lets the clock wander a little: in samples squared, for each symbol.
constexpr double lead_wander = 1e-6;
// What the search for the offset leaves in the most noise that a header survives.
constexpr double likely_carrier_offset_hz = 25;
// Variances that each second adds to the carrier's frequency and phase. With the first, the phase
// lags a drift of 50 Hz a second by under 0.1 radian even at -4 dB. The second is phase noise.
constexpr double carrier_wander_hz2 = 30, phase_wander_radians2 = 0.05;
// One symbol is not believed beyond so many samples, and so many radians.
constexpr double largest_lead_error = 2, largest_turn_error = 1;
constexpr int farthest_window_shift = 60;
// A smaller shift may only be the better side of a flat optimum.
constexpr int trusted_window_shift = 10;
constexpr float least_noise = 1e-7f;
// What a clock's drift may put between two repeats, against their power.
constexpr float drift_error = 0.03f;
// In the log of a symbol's error: the most that one symbol counts when two windows are compared,
// and what noise makes of a shift by one sample.
constexpr float most_symbol_gain = 0.15f, chance_symbol_gain = 0.01f;

/// From the origin. The reference holds the phases of this moment.
int middle_of_preamble(int fft_size) { return -(used_repeats + 1) / 2 * fft_size; }

void correct(ramp_filter& ramp, double error, double largest_error, double variance)
{
    if (std::isfinite(error + variance))
        ramp.correct(std::clamp(error, -largest_error, largest_error), variance);
}

// GCC vectorises loops over a complex number's parts, but seldom those over the whole.
[[gnu::always_inline]] inline void decide(const cfloat* tones, int count, int bits_per_tone,
                                          cfloat* points)
{
    const auto* in = reinterpret_cast<const float*>(tones);
    auto* __restrict out = reinterpret_cast<float*>(points);
    for (int k = 0; k < count; ++k) {
        const cfloat point = nearest_point({in[2 * k], in[2 * k + 1]}, bits_per_tone);
        out[2 * k] = point.real(), out[2 * k + 1] = point.imag();
    }
}

/// Sums over the tones of a symbol, each divided by its noise.
struct comparison {
    float power, match, expected; ///< of the tones, of them with their points, and of the points
    float error;
    float turned, information; ///< the tones' turn from their points, weighted by tone number
    float common_turn;         ///< the same without that weight
};

[[gnu::always_inline]] inline comparison compare(const cfloat* tones, const cfloat* points,
                                                 const float* amplitudes, const float* noise,
                                                 const std::vector<int>& live, float pivot_tone,
                                                 float* errors)
{
    const auto *z = reinterpret_cast<const float*>(tones),
               *p = reinterpret_cast<const float*>(points);
    const int *numbers = live.data(), count = live.size();
    float power = 0, match = 0, expected = 0, error = 0, turned = 0, information = 1e-20f;
    float common_turn = 0;
#pragma omp simd reduction(+ : power, match, expected, error, turned, information, common_turn)
    for (int k = 0; k < count; ++k) {
        const float x = z[2 * k], y = z[2 * k + 1];
        const float u = amplitudes[k] * p[2 * k], v = amplitudes[k] * p[2 * k + 1];
        const float weight = 1 / (noise[k] + least_noise), tone = numbers[k] - pivot_tone;
        errors[k] = (x - u) * (x - u) + (y - v) * (y - v);
        power += weight * (x * x + y * y);
        match += weight * (x * u + y * v);
        expected += weight * (u * u + v * v);
        error += weight * errors[k];
        turned += weight * tone * (y * u - x * v);
        common_turn += weight * (y * u - x * v);
        information += weight * tone * tone * (u * u + v * v);
    }
    return {power, match, expected, error, turned, information, common_turn};
}

/// Up to 1 for each repeat, by its noise. That shows against the two that are most alike, even if
/// bursts have struck all the others.
std::vector<float> weigh_repeats(const tone_grid& repeats)
{
    const int count = repeats.symbols();
    grid<float> distances(count, count);
    float best = -INFINITY;
    std::pair<int, int> pair{0, 1};
    for (int i = 0; i < count; ++i) {
        for (int j = 0; j < i; ++j) {
            const auto *a = reinterpret_cast<const float*>(repeats[i]),
                       *b = reinterpret_cast<const float*>(repeats[j]);
            float alike = 0, apart = 1e-30f;
#pragma omp simd reduction(+ : alike, apart)
            for (int n = 0; n < 2 * repeats.tones(); ++n) {
                alike += a[n] * b[n];
                apart += (a[n] - b[n]) * (a[n] - b[n]);
            }
            apart += drift_error * std::abs(alike);
            distances[i][j] = distances[j][i] = apart;
            if (alike / apart > best)
                best = alike / apart, pair = {i, j};
        }
    }
    // Chance makes less than a factor of two, which should make no difference.
    const float quiet = 2 * distances[pair.first][pair.second];
    std::vector<float> weights(count);
    for (int i = 0; i < count; ++i)
        weights[i] = std::pow(
            quiet / std::max(quiet, std::min(distances[i][pair.first], distances[i][pair.second])),
            2);
    return weights;
}

} // namespace

tone_tracker::tone_tracker(const tone_mask& mask, symbol_transform& transform,
                           const line_view& line, std::int64_t origin,
                           const preamble_shape& preamble, bool follows_carrier)
    : d_plan(mask.plan()), d_live(mask.live()), d_preamble(preamble),
      d_size(mask.plan().ofdm.fft_size), d_tones(d_live.size()), d_transform(transform),
      d_origin(origin), d_received(d_tones), d_decided(d_tones), d_errors(d_tones),
      d_time(middle_of_preamble(d_size))
{
    d_lead.rate_variance = likely_drift * likely_drift;
    if (follows_carrier) {
        d_carrier.emplace().rate_variance =
            std::pow(2 * pi * likely_carrier_offset_hz / d_plan.ofdm.sample_rate_hz, 2);
        d_pivot_tone = std::accumulate(d_live.begin(), d_live.end(), 0.0f) / d_tones;
    }
    d_transform.expect(0, {});
    read_preamble(line);
}

void tone_tracker::read_preamble(const line_view& line)
{
    const float preamble_amplitude = d_preamble.amplitude;
    const int count = used_repeats + d_preamble.long_inverse;
    tone_grid repeats(d_tones, count);
    std::vector<float> weights;
    std::vector<cfloat> reference(d_tones);
    const auto average = [&] {
        for (int j = 0; j < count; ++j) {
            const double body = (j - used_repeats) * d_size;
            const int sign = j < used_repeats ? 1 : -1;
            read_aligned(line, body, sign * d_size / 4, repeats[j]);
            if (sign < 0)
                std::transform(repeats[j], repeats[j] + d_tones, repeats[j], std::negate());
        }
        weights = weigh_repeats(repeats);
        const float total = d_reference_symbols =
            std::accumulate(weights.begin(), weights.end(), 0.0f);
        std::fill(reference.begin(), reference.end(), 0);
        for (int j = 0; j < count; ++j)
            for (int k = 0; k < d_tones; ++k)
                reference[k] += repeats[j][k] * (weights[j] / (total * preamble_amplitude));
        set_reference(reference);

        grid<float> errors(d_tones);
        for (int j = 0; j < count; ++j) {
            if (weights[j] < 0.5f)
                continue;
            float* error = errors.add_symbol();
            for (int k = 0; k < d_tones; ++k)
                error[k] = std::norm((repeats[j][k] - preamble_amplitude * reference[k]) / d_volts);
        }
        d_noise = noise_map(errors).tone;
    };
    average();
    measure_drifts(repeats, weights);
    average();
    d_lead.value_variance = 100 * lead_wander;
}

// Between repeats, a fast clock turns each tone in proportion to its frequency. A carrier's offset
// is not measured here: the search has read it from the same repeats, without the neighbours' leak.
void tone_tracker::measure_drifts(const tone_grid& repeats, const std::vector<float>& weights)
{
    double turned = 0, information = 0;
    for (int j = 0; j + drift_lag < used_repeats; ++j) {
        for (int k = 0; k < d_tones; ++k) {
            const double radians_per_drift = 2 * pi * (d_live[k] - d_pivot_tone) * drift_lag;
            const double weight = std::min(weights[j], weights[j + drift_lag]) / d_noise[k];
            const cfloat product =
                repeats[j + drift_lag][k] / d_volts * std::conj(repeats[j][k] / d_volts);
            const double amplitude = double(d_preamble.amplitude) * d_amplitudes[k];
            turned += weight * radians_per_drift * product.imag();
            information += weight * std::pow(radians_per_drift * amplitude, 2);
        }
    }
    // The noise was overrated while the drift was in it, so the variances err on the wide side.
    d_lead.rate = std::clamp(turned / (information + 1 / d_lead.rate_variance), -1e-3, 1e-3);
    d_lead.rate_variance = 1 / (information / 4 + 1 / d_lead.rate_variance);
}

std::optional<double> tone_tracker::carrier_offset_hz() const
{
    if (!d_carrier)
        return std::nullopt;
    const double radians_per_sample = d_carrier->value / (d_time - middle_of_preamble(d_size));
    return radians_per_sample / (2 * pi) * d_plan.ofdm.sample_rate_hz;
}

void tone_tracker::set_reference(const std::vector<cfloat>& reference)
{
    d_amplitudes.resize(d_tones);
    d_equaliser.resize(d_tones);
    for (int k = 0; k < d_tones; ++k)
        d_amplitudes[k] = std::sqrt(std::norm(reference[k])) + 1e-18f;
    if (d_received.symbols() == 0)
        d_volts = dsp::quantile(d_amplitudes, 0.75);
    for (int k = 0; k < d_tones; ++k) {
        d_equaliser[k] = std::conj(reference[k]) / d_amplitudes[k] / d_volts;
        d_amplitudes[k] /= d_volts;
    }
}

void tone_tracker::read_aligned(const line_view& line, double body, int backoff, cfloat* tones)
{
    const double gained = d_lead.rate * (body - d_time);
    d_transform.read(line, d_origin + body - d_lead.value - gained, backoff, tones);
    if (!d_carrier)
        return;
    const double pivot_turn = 2 * pi * d_pivot_tone * (d_lead.value + gained) / d_size;
    const double carrier_turn = d_carrier->value + d_carrier->rate * (body - d_time);
    const cfloat turn_back(std::polar(1.0, pivot_turn - carrier_turn));
    for (int k = 0; k < d_tones; ++k)
        tones[k] *= turn_back;
}

void tone_tracker::read_at(const line_view& line, double body, int backoff, cfloat* tones)
{
    read_aligned(line, body, backoff, tones);
    volk_32fc_x2_multiply_32fc(tones, tones, d_equaliser.data(), d_tones);
}

void tone_tracker::place_window(const line_view& line, int first_body, int period, int prefix,
                                int symbols, int bits_per_tone, const table_fit& table)
{
    std::vector<cfloat> tones(d_tones), points(d_tones);
    std::vector<float> errors(d_tones);
    std::map<int, std::vector<float>> costs;
    const auto cost = [&](int shift) -> const std::vector<float>& {
        auto& known = costs[shift];
        for (int i = known.size(); i < symbols; ++i) {
            read_at(line, first_body + i * period, prefix / 2 - shift, tones.data());
            // What is left after the best gain: the preamble's boost is not relied on.
            dsp::vectorised<decide>(tones.data(), d_tones, bits_per_tone, points.data());
            const auto sums =
                dsp::vectorised<compare>(tones.data(), points.data(), d_amplitudes.data(),
                                         d_noise.data(), d_live, d_pivot_tone, errors.data());
            const double error =
                std::max(1e-5, 1 - double(sums.match) * sums.match /
                                       (double(sums.power) * sums.expected + 1e-30));
            known.push_back(std::log(error));
        }
        return known;
    };
    // A symbol at the edge of a burst gains much by any shift away from it, and must not decide.
    const auto is_better = [&](int shift, int than) {
        const auto &ours = cost(shift), &theirs = cost(than);
        float gain = 0;
        for (int i = 0; i < symbols; ++i)
            gain += std::clamp(theirs[i] - ours[i], -most_symbol_gain, most_symbol_gain);
        return gain > symbols * chance_symbol_gain * std::sqrt(std::abs(shift - than));
    };
    int best = table.match > 0.6 ? std::lround(table.delay) : 0;
    if (std::abs(best) > trusted_window_shift && is_better(0, best))
        best = 0;
    // Downhill, in ever finer steps.
    for (int step : {12, 4, 2}) {
        for (int from = best + 1; from != best && std::abs(best) <= farthest_window_shift;) {
            from = best;
            if (is_better(from - step, from))
                best = from - step;
            else if (is_better(from + step, from))
                best = from + step;
        }
    }
    d_window_shift = best;
}

tone_tracker::table_fit tone_tracker::fit(const dsp::tone_values& usual_preamble) const
{
    // A delay turns each tone by the same angle against its neighbour.
    cfloat turn = 0;
    float size = 1e-30f;
    for (int k = 1; k < d_tones; ++k) {
        if (d_live[k] != d_live[k - 1] + 1)
            continue;
        const cfloat* usual = &usual_preamble[d_live[k] - d_plan.first_tone];
        const float weight = d_amplitudes[k] * d_amplitudes[k - 1];
        turn += weight * (d_equaliser[k] * d_volts * usual[0]) *
                std::conj(d_equaliser[k - 1] * d_volts * usual[-1]);
        size += weight;
    }
    if (!std::isfinite(std::abs(turn)))
        return {};
    return {std::arg(turn) * d_size / (2 * pi), std::abs(turn) / size};
}

float tone_tracker::preamble_snr() const
{
    std::vector<float> ratios(d_tones);
    for (int k = 0; k < d_tones; ++k)
        ratios[k] =
            std::pow(d_preamble.amplitude * d_amplitudes[k], 2) / (d_noise[k] + least_noise);
    return dsp::median(ratios);
}

heard_tones tone_tracker::heard(const dsp::tone_values& usual_preamble) const
{
    heard_tones tones;
    for (int k = 0; k < d_tones; ++k)
        tones.channel.push_back(d_amplitudes[k] / d_equaliser[k] /
                                usual_preamble[d_live[k] - d_plan.first_tone]);
    for (int symbol = 0; symbol < d_received.symbols(); ++symbol)
        for (int k = 0; k < d_tones; ++k)
            tones.values.push_back(d_received[symbol][k] / d_equaliser[k]);
    return tones;
}

std::int64_t tone_tracker::start(const table_fit& table) const
{
    const auto nominal = d_origin - d_preamble.before_origin;
    if (table.match > 0.8 && std::abs(table.delay - d_window_shift) < 2 * trusted_window_shift)
        return nominal + std::lround(table.delay);
    return nominal + (std::abs(d_window_shift) > trusted_window_shift ? d_window_shift : 0);
}

void tone_tracker::watch_for_impulses(const line_view& line, int offset, int count)
{
    std::vector<float> samples(count);
    line.copy(d_origin + offset, count, samples.data());
    d_line_rms = dsp::robust_rms(samples.data(), count);
    expect_amplitudes();
}

void tone_tracker::expect_amplitudes()
{
    auto magnitudes = d_amplitudes;
    for (float& magnitude : magnitudes)
        magnitude *= d_volts;
    d_transform.expect(d_line_rms, magnitudes);
}

void tone_tracker::read(const line_view& line, int body, int prefix, int bits_per_tone,
                        const cfloat* known)
{
    const double elapsed = body - d_time;
    d_time = body;
    d_lead.advance(elapsed, lead_wander, 0);
    if (d_carrier) {
        const double seconds = elapsed / d_plan.ofdm.sample_rate_hz;
        const double radians_per_hz = 2 * pi / d_plan.ofdm.sample_rate_hz;
        d_carrier->advance(elapsed, phase_wander_radians2 * seconds,
                           carrier_wander_hz2 * seconds * radians_per_hz * radians_per_hz);
    }

    cfloat *tones = d_received.add_symbol(), *decided = d_decided.add_symbol();
    float* errors = d_errors.add_symbol();
    read_at(line, body, prefix / 2 - d_window_shift, tones);
    d_notes.push_back({float((d_preamble.before_origin + body + (d_size - prefix) / 2) /
                             d_plan.ofdm.sample_rate_hz),
                       d_transform.removed_power() / d_volts / d_volts});
    if (known)
        std::copy_n(known, d_tones, decided);
    else
        dsp::vectorised<decide>(tones, d_tones, bits_per_tone, decided);
    const auto sums = dsp::vectorised<compare>(tones, decided, d_amplitudes.data(), d_noise.data(),
                                               d_live, d_pivot_tone, errors);
    // A symbol that scatters more than the preamble did is trusted less.
    const float scatter = std::max(1.0f, sums.error / d_tones);
    const double radians_per_sample = 2 * pi / d_size;
    correct(d_lead, sums.turned / (sums.information * radians_per_sample), largest_lead_error,
            scatter / (2 * sums.information * radians_per_sample * radians_per_sample));
    if (d_carrier)
        correct(*d_carrier, sums.common_turn / sums.expected, largest_turn_error,
                scatter / (2 * sums.expected));
}

void tone_tracker::refine(const tone_grid& sent)
{
    const noise_map noise(d_errors);
    std::vector<cfloat> sums(d_tones);
    float weight = 0, gain = 0, expected = 0;
    for (int i = 0; i < sent.symbols(); ++i) {
        weight += 1 / noise.symbol[i];
        for (int k = 0; k < d_tones; ++k)
            sums[k] += d_received[i][k] * std::conj(sent[i][k]) / noise.symbol[i];
    }
    // The preamble gives the shape, but its level over the other symbols is not relied on.
    for (int k = 0; k < d_tones; ++k) {
        gain += sums[k].real() * d_amplitudes[k] / noise.tone[k];
        expected += weight * d_amplitudes[k] * d_amplitudes[k] / noise.tone[k];
    }
    const auto old_equaliser = d_equaliser;
    std::vector<cfloat> reference(d_tones);
    for (int k = 0; k < d_tones; ++k) {
        const cfloat blend = (sums[k] + d_reference_symbols * gain / expected * d_amplitudes[k]) /
                             (weight + d_reference_symbols);
        reference[k] = blend * d_volts * std::conj(old_equaliser[k] * d_volts);
    }
    set_reference(reference);
    d_reference_symbols += weight;
    for (int i = 0; i < sent.symbols(); ++i) {
        for (int k = 0; k < d_tones; ++k) {
            d_received[i][k] *= d_equaliser[k] * d_volts * std::conj(old_equaliser[k] * d_volts);
            d_decided[i][k] = sent[i][k];
            d_errors[i][k] = std::norm(d_received[i][k] - d_amplitudes[k] * sent[i][k]);
        }
    }
    d_noise = noise_map(d_errors).tone;
    expect_amplitudes();
}

} // namespace gr::nbplc::phy
