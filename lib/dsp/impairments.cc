#include "dsp/impairments.h"

#include "spec/units.h"

#include <complex>
#include <stdexcept>

namespace gr::nbplc::dsp
{
namespace
{

// The ring wave that surge tests use, or as near as the rate holds.
constexpr double ring_hz = 100e3;
constexpr double ring_time_constants = 14;

void require(bool holds, const char* what)
{
    if (!holds)
        throw std::invalid_argument(what);
}

} // namespace

void impairments::configure(const channel_options& options)
{
    require(std::isfinite(options.gain) && std::isfinite(options.echo_gain),
            "a gain must be a finite number");
    require(std::abs(options.clock_offset_ppm) <= 1e4, "the clock offset must be within 10000 ppm");
    require(options.echo_seconds >= 0 && options.echo_seconds <= 0.1,
            "the echo's delay must be from 0 to 0.1 s");
    require(options.mains_hz >= 1 && options.mains_hz <= 1e3,
            "the mains frequency must be from 1 Hz to 1 kHz");
    require(options.impulse_seconds > 0 && options.impulse_seconds <= 1e-2,
            "an impulse's time constant must be above 0 and up to 10 ms");
    require(!options.interferer_dbuv ||
                (options.interferer_hz > 0 && options.interferer_hz < d_sample_rate / 2),
            "the interferer must lie under half the sample rate");
    for (const auto& level :
         {options.noise_dbuv, options.hum_dbuv, options.interferer_dbuv, options.impulse_dbuv})
        require(!level || *level <= 200, "a level must be a number up to 200 dBuV");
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
    if (d_options.noise_dbuv) {
        const float rms = volts_from_dbuv(*d_options.noise_dbuv);
        for (std::size_t n = 0; n < count; ++n)
            samples[n] += rms * d_gaussian(d_random);
    }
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
