// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/impairments.h"

#include "dsp/filter_design.h"
#include "spec/checks.h"
#include "spec/units.h"

#include <algorithm>
#include <complex>
#include <numeric>

namespace gr::nbplc::dsp
{
namespace
{

// The ring wave that surge tests use, or as near as the rate holds.
constexpr double ring_hz = 100e3;
constexpr double ring_time_constants = 14;
constexpr int most_comb_carriers = 10'000;
// So many points to a cycle of the highest carrier leave its images 70 dB down.
constexpr int comb_points_per_cycle = 64;

std::vector<float> response_taps(const channel_options& options, double sample_rate)
{
    correction gain;
    for (const auto& [hz, db] : options.response)
        gain.curve.push_back({hz, db});
    return minimum_phase_filter(sample_rate, [&](double hz) { return gain.at(hz); });
}

double slope_db(const channel_options& options, double sample_rate, double hz)
{
    const double slope = options.noise_slope_db_per_khz;
    const double loudest_hz = slope < 0 ? 0 : sample_rate / 2;
    return slope * (hz - loudest_hz) / 1e3;
}

/// The r.m.s. value of the white noise that gives the options' SNR once it has their slope.
double white_volts_for_snr(const channel_options& options, double sample_rate)
{
    const auto& plan = options.mask->plan();
    double share_on_tones = 0;
    for (const int tone : options.mask->live())
        share_on_tones +=
            plan.spacing_hz() / (sample_rate / 2) *
            std::pow(10, slope_db(options, sample_rate, tone * plan.spacing_hz()) / 10);
    const double on_tones_dbuv =
        options.signal_dbuv.value_or(plan.default_level_dbuv) - *options.snr_db;
    return std::abs(options.gain) * volts_from_dbuv(on_tones_dbuv) / std::sqrt(share_on_tones);
}

// Schroeder's phases keep the carriers from adding up to a train of impulses.
std::vector<float> comb_period(int carriers)
{
    real_ifft inverse(next_power_of_two(comb_points_per_cycle * carriers));
    inverse.clear_input();
    for (int k = 1; k <= carriers; ++k)
        inverse.in()[k] = cfloat(std::polar(std::sqrt(0.5), pi * k * k / carriers));
    inverse.execute();
    return {inverse.out(), inverse.out() + inverse.size()};
}

} // namespace

void impairments::validate(const channel_options& options) const
{
    ensure(std::isfinite(options.gain + options.echo_gain + options.recorded_gain),
           "a gain must be a finite number");
    ensure(std::abs(options.clock_offset_ppm) <= 1e4, "the clock offset must be within 10000 ppm");
    ensure(options.echo_seconds >= 0 && options.echo_seconds <= 0.1,
           "the echo's delay must be from 0 to 0.1 s");
    ensure(options.mains_hz >= 1 && options.mains_hz <= 1e3,
           "the mains frequency must be from 1 Hz to 1 kHz");
    ensure(options.impulse_seconds > 0 && options.impulse_seconds <= 1e-2,
           "an impulse's time constant must be above 0 and up to 10 ms");
    ensure(!options.interferer_dbuv ||
               (options.interferer_hz > 0 && options.interferer_hz < d_sample_rate / 2),
           "the interferer must lie under half the sample rate");
    for (const auto& level :
         {options.noise_dbuv, options.hum_dbuv, options.interferer_dbuv, options.impulse_dbuv,
          options.burst_dbuv, options.comb_dbuv, options.signal_dbuv})
        ensure(!level || *level <= 200, "a level must be a number up to 200 dBuV");
    ensure(std::abs(options.noise_slope_db_per_khz) <= 10,
           "the noise's slope must be within 10 dB per kHz");
    if (options.snr_db) {
        ensure(!options.noise_dbuv, "snr_db and noise_dbuv both set the noise: give one");
        ensure(options.mask.has_value(), "snr_db is counted on the sender's tones: give its mask");
        ensure(std::abs(*options.snr_db) <= 200, "the SNR must be a number within 200 dB");
        options.mask->plan().check_rate(d_sample_rate);
        ensure(white_volts_for_snr(options, d_sample_rate) <= volts_from_dbuv(200),
               "that SNR would take over 200 dBuV of noise");
    }
    ensure(!options.burst_dbuv ||
               (options.burst_seconds > 0 && options.burst_seconds <= 0.5 / options.mains_hz),
           "a burst must last more than 0 and up to half a mains period");
    ensure(std::abs(options.burst_degrees) <= 360, "a burst's phase must be within 360 degrees");
    ensure(!options.comb_dbuv || (options.comb_hz < d_sample_rate / 2 &&
                                  options.comb_hz * most_comb_carriers >= d_sample_rate / 2),
           "the comb must have from 1 to 10000 carriers under half the sample rate");
    double below = 0;
    for (const auto& [hz, db] : options.response) {
        ensure(hz > below && std::isfinite(hz),
               "the response's frequencies must be above 0 and rise");
        ensure(std::abs(db) <= 200, "the response must be within 200 dB");
        below = hz;
    }
    if (const auto& noise = options.recorded_noise; noise && noise != d_options.recorded_noise)
        ensure(!noise->empty() && std::all_of(noise->begin(), noise->end(),
                                              [](float volts) { return std::isfinite(volts); }),
               "recorded noise must have samples, and all of them finite");
}

void impairments::configure(const channel_options& options)
{
    validate(options);
    if (options.response.empty())
        d_response.reset();
    else if (options.response != d_options.response)
        d_response.emplace(response_taps(options, d_sample_rate));
    if (const double slope = options.noise_slope_db_per_khz; slope == 0) {
        d_slope.reset();
    } else if (slope != d_options.noise_slope_db_per_khz) {
        const auto taps = minimum_phase_filter(
            d_sample_rate, [&](double hz) { return slope_db(options, d_sample_rate, hz); });
        d_slope_gain = std::sqrt(std::inner_product(taps.begin(), taps.end(), taps.begin(), 0.0));
        // The noise is to have its level from the first sample.
        auto run_in = white_noise(taps.size());
        d_slope.emplace(taps).apply(run_in.data(), run_in.size(), run_in.data());
    }
    if (options.comb_dbuv && (!d_options.comb_dbuv || options.comb_hz != d_options.comb_hz))
        d_comb = comb_period(std::ceil(d_sample_rate / 2 / options.comb_hz) - 1);
    if (options.snr_db)
        d_white_volts = white_volts_for_snr(options, d_sample_rate);
    else if (options.noise_dbuv)
        d_white_volts = volts_from_dbuv(*options.noise_dbuv) / (d_slope ? d_slope_gain : 1);
    d_options = options;
    if (const std::size_t delay = std::lround(options.echo_seconds * d_sample_rate);
        delay != d_history.size()) {
        d_history.clear();
        d_history.extend(delay);
    }
}

void impairments::apply(float* samples, std::size_t count)
{
    add_echo(samples, count);
    if (d_response)
        d_response->apply(samples, count, samples);
    if (d_options.noise_dbuv || d_options.snr_db)
        add_background(samples, count);
    if (d_options.burst_dbuv)
        add_bursts(samples, count);
    if (d_options.comb_dbuv)
        add_comb(samples, count);
    if (const auto& noise = d_options.recorded_noise)
        for (std::size_t n = 0; n < count; ++n)
            samples[n] += d_options.recorded_gain * (*noise)[(d_position + n) % noise->size()];
    if (d_options.hum_dbuv)
        add_sine(samples, count, d_options.mains_hz, *d_options.hum_dbuv);
    if (d_options.interferer_dbuv)
        add_sine(samples, count, d_options.interferer_hz, *d_options.interferer_dbuv);
    if (d_options.impulse_dbuv)
        add_impulses(samples, count);
    d_position += count;
}

void impairments::add_echo(float* samples, std::size_t count)
{
    d_history.append(samples, count);
    const float gain = d_options.gain, echo_gain = d_options.echo_gain;
    for (std::size_t n = 0; n < count; ++n)
        samples[n] = gain * (samples[n] + echo_gain * d_history.data()[n]);
    d_history.drop(count);
}

std::vector<float> impairments::white_noise(std::size_t count)
{
    std::vector<float> noise(count);
    std::generate(noise.begin(), noise.end(), [&] { return d_gaussian(d_random); });
    return noise;
}

void impairments::add_background(float* samples, std::size_t count)
{
    auto noise = white_noise(count);
    if (d_slope)
        d_slope->apply(noise.data(), count, noise.data());
    for (std::size_t n = 0; n < count; ++n)
        samples[n] += d_white_volts * noise[n];
}

void impairments::add_bursts(float* samples, std::size_t count)
{
    const double interval = d_sample_rate / (2 * d_options.mains_hz);
    const double lead = interval * (2 - d_options.burst_degrees / 180);
    const float rms = volts_from_dbuv(*d_options.burst_dbuv);
    for (std::size_t n = 0; n < count; ++n)
        if (std::fmod(d_position + n + lead, interval) < d_options.burst_seconds * d_sample_rate)
            samples[n] += rms * d_burst_gaussian(d_burst_random);
}

void impairments::add_comb(float* samples, std::size_t count) const
{
    const double step = d_options.comb_hz / d_sample_rate * d_comb.size();
    const double start = std::fmod(step * d_position, d_comb.size());
    const float rms = volts_from_dbuv(*d_options.comb_dbuv);
    for (std::size_t n = 0; n < count; ++n) {
        const double at = start + step * n;
        const std::size_t whole = at, last = d_comb.size() - 1;
        const float before = d_comb[whole & last], after = d_comb[(whole + 1) & last];
        samples[n] += rms * (before + (at - whole) * (after - before));
    }
}

void impairments::add_sine(float* samples, std::size_t count, double hz, double dbuv) const
{
    const double turns = hz / d_sample_rate;
    const auto step = std::polar(1.0, 2 * pi * turns);
    auto phasor = std::polar(std::sqrt(2.0) * volts_from_dbuv(dbuv),
                             2 * pi * std::fmod(turns * d_position, 1.0));
    for (std::size_t n = 0; n < count; ++n, phasor *= step)
        samples[n] += phasor.imag();
}

void impairments::add_impulses(float* samples, std::size_t count) const
{
    const double interval = d_sample_rate / (2 * d_options.mains_hz),
                 decay = d_options.impulse_seconds * d_sample_rate;
    const double crest = volts_from_dbuv(*d_options.impulse_dbuv),
                 turns = std::min(ring_hz / d_sample_rate, 0.3);
    for (std::size_t n = 0; n < count; ++n) {
        // A rectifier strikes at each crest of the mains, half an interval after its zero.
        const double since = std::floor(std::fmod(d_position + n + interval / 2, interval));
        if (since < ring_time_constants * decay)
            samples[n] += crest * std::exp(-since / decay) * std::cos(2 * pi * turns * since);
    }
}

} // namespace gr::nbplc::dsp
