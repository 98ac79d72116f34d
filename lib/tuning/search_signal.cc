// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/search_signal.h"

#include "dsp/statistics.h"

#include <cmath>

namespace gr::nbplc::tuning
{
namespace
{

// Bins beyond the farthest offset, which show that a band ends there and does not go on.
constexpr int margin_tones = 2;
// The sideband receiver starts at 9 kHz.
constexpr double lowest_bin_hz = 10e3;
// Of the rate. The rest is the resampler's transition band.
constexpr double highest_bin_share = 0.45;
// Only preambles and headers are read here, and they need far less than a measurement does.
constexpr double search_images_db = 60;

dsp::sideband_receiver receiver_for(const search_layout& layout, double sample_rate,
                                    double centre_hz)
{
    const double spacing_hz = layout.sample_rate / layout.fft_size;
    const double raised_centre_hz = centre_hz + layout.raised_tones * spacing_hz;
    const auto span =
        dsp::reachable_span(sample_rate, raised_centre_hz, layout.last_bin * spacing_hz);
    return {sample_rate, raised_centre_hz, span,
            dsp::sideband_output_rate(sample_rate, span.stop_hz), 1};
}

} // namespace

search_layout::search_layout(const band_plan& plan, double max_offset_hz)
    : band_bins(plan.tone_count()),
      reach_tones(std::ceil(max_offset_hz / plan.spacing_hz()) + margin_tones),
      raised_tones(std::ceil(lowest_bin_hz / plan.spacing_hz()) + reach_tones - plan.first_tone),
      first_bin(bin_of(plan.first_tone) - reach_tones),
      last_bin(bin_of(plan.last_tone) + reach_tones),
      oversampling(dsp::next_power_of_two(last_bin / (highest_bin_share * plan.ofdm.fft_size))),
      fft_size(oversampling * plan.ofdm.fft_size),
      sample_rate(oversampling * plan.ofdm.sample_rate_hz)
{
}

float search_layout::band_quantile(const std::vector<float>& values, int band_start,
                                   double share) const
{
    const auto first = values.begin() + std::clamp(band_start, first_bin, last_bin + 1 - band_bins);
    return dsp::quantile<float>({first, first + band_bins}, share);
}

search_signal::search_signal(const search_layout& layout, double sample_rate, double centre_hz)
    : d_output_rate(layout.sample_rate), d_receiver(receiver_for(layout, sample_rate, centre_hz)),
      d_resampler(d_receiver.output_rate(), d_output_rate, d_receiver.span().stop_hz,
                  search_images_db, /*only_the_passband=*/true)
{
}

void search_signal::process(const dsp::cfloat* samples, std::size_t count,
                            dsp::sample_queue<float>& output)
{
    d_receiver.process(samples, count, d_real);
    resample(output);
}

void search_signal::flush(dsp::sample_queue<float>& output)
{
    d_receiver.flush(d_real);
    resample(output);
    d_resampler.reset();
}

void search_signal::resample(dsp::sample_queue<float>& output)
{
    d_resampler.push(d_real.data(), d_real.size());
    d_real.clear();
    const auto ready = d_resampler.available();
    d_resampler.pull(output.extend(ready), ready);
}

double search_signal::seconds_at(double output_position) const
{
    return d_receiver.start_seconds() + d_resampler.delay() / d_receiver.output_rate() +
           output_position / d_output_rate;
}

} // namespace gr::nbplc::tuning
