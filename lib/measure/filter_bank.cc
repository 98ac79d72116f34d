#include "measure/filter_bank.h"

#include "spec/units.h"

#include <volk/volk.h>

#include <numeric>

namespace gr::nbplc::measure
{
namespace
{

// An impulse between two windows reads at most 0.48 dB low on the peak detector.
constexpr double windows_per_bandwidth = 4;
// Cutting the Gaussian here leaves its skirts below the rounding of a float.
constexpr double window_sigmas = 5;

bank_settings within_rate(bank_settings settings, double sample_rate)
{
    settings.span.stop_hz =
        std::min(settings.span.stop_hz, highest_frequency(sample_rate, settings.rbw_hz));
    return settings;
}

/// Scaled so that a sine's bin holds its r.m.s. value.
volk::vector<float> gaussian_window(double sample_rate, double rbw_hz)
{
    const double sigma = sample_rate * std::sqrt(2 * std::log(2.0)) / (pi * rbw_hz);
    const int half = std::ceil(window_sigmas * sigma);
    const auto gaussian = [&](double n) { return std::exp(-n * n / (2 * sigma * sigma)); };
    volk::vector<float> window(2 * half - 1);
    for (int n = 1 - half; n < half; ++n)
        window[n + half - 1] = gaussian(n) - gaussian(half);
    const double scale = std::sqrt(2.0) / std::accumulate(window.begin(), window.end(), 0.0);
    for (float& weight : window)
        weight *= scale;
    return window;
}

std::size_t first_bin(const frequency_range& span, double bin_hz)
{
    return std::ceil(span.start_hz / bin_hz - 1e-9);
}

std::size_t last_bin(const frequency_range& span, double bin_hz)
{
    return std::floor(span.stop_hz / bin_hz + 1e-9);
}

/// The first quick size whose channels come within half a step of both ends of the span.
int choose_fft_size(double sample_rate, const bank_settings& settings)
{
    const double step_hz = channel_step * settings.rbw_hz;
    for (int size = std::ceil(sample_rate / step_hz);; ++size) {
        size = dsp::fast_fft_size(size);
        const double bin_hz = sample_rate / size;
        if (first_bin(settings.span, bin_hz) * bin_hz - settings.span.start_hz <= step_hz / 2 &&
            settings.span.stop_hz - last_bin(settings.span, bin_hz) * bin_hz <= step_hz / 2)
            return size;
    }
}

} // namespace

bool filter_bank::fits(double sample_rate, const bank_settings& settings)
{
    return within_rate(settings, sample_rate).span.width_hz() >= settings.rbw_hz * channel_step;
}

filter_bank::filter_bank(double sample_rate, const bank_settings& settings, std::uint64_t period)
    : d_sample_rate(sample_rate), d_settings(within_rate(settings, sample_rate)), d_period(period),
      d_decimator(sample_rate, d_settings.span.stop_hz + 2 * settings.rbw_hz),
      d_window(gaussian_window(d_decimator.output_rate(), settings.rbw_hz)),
      d_hop(std::max(1.0, d_decimator.output_rate() / (windows_per_bandwidth * settings.rbw_hz))),
      d_fft(choose_fft_size(d_decimator.output_rate(), d_settings)),
      d_first_bin(first_bin(d_settings.span, d_decimator.output_rate() / d_fft.size())),
      d_channels(last_bin(d_settings.span, d_decimator.output_rate() / d_fft.size()) + 1 -
                 d_first_bin),
      d_detectors(settings.band, d_channels, d_hop / d_decimator.output_rate(), settings.peak_only),
      d_confined(period ? d_channels : 0)
{
}

std::uint64_t filter_bank::window_inputs() const
{
    return (d_window.size() - 1) * d_decimator.factor() + d_decimator.span();
}

void filter_bank::feed(const float* samples, std::size_t count)
{
    if (d_period && d_period < window_inputs())
        return;
    d_decimator.process(samples, count, d_samples);
    while (d_samples.size() >= d_window.size()) {
        step();
        d_samples.drop(d_hop);
        d_position += d_hop * d_decimator.factor();
    }
}

void filter_bank::step()
{
    volk_32f_x2_multiply_32f(d_fft.in(), d_samples.data(), d_window.data(), d_window.size());
    d_fft.execute();
    const dsp::cfloat* envelopes = d_fft.out() + d_first_bin;
    if (d_period && d_position % d_period + window_inputs() > d_period) {
        d_detectors.confine(envelopes, d_confined.data());
        envelopes = d_confined.data();
    } else if (d_period) {
        d_detectors.note_troughs(envelopes);
    }
    d_detectors.update(envelopes);
}

void filter_bank::interrupt(std::uint64_t position)
{
    d_decimator.reset();
    d_samples.clear();
    d_position = position;
}

trace filter_bank::read() const
{
    trace readings;
    readings.name = d_settings.band.name;
    readings.rbw_hz = d_settings.rbw_hz;
    readings.window_seconds = window_inputs() / d_sample_rate;
    for (std::size_t k = 0; k < d_channels; ++k)
        readings.frequency_hz.push_back((d_first_bin + k) * d_decimator.output_rate() /
                                        d_fft.size());
    d_detectors.read(readings);
    return readings;
}

} // namespace gr::nbplc::measure
