// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/traffic_meter.h"

#include "dsp/fft.h"
#include "measure/resolution_filter.h"
#include "spec/limit_lines.h"

#include <gnuradio/nbplc/verdict.h>

#include <algorithm>

namespace gr::nbplc::measure
{
namespace
{

// Chosen: an amplifier's second and third harmonics tell it from a peer of the same level.
constexpr double highest_harmonic = 3;
// Chosen: the part far above the band starts at this share of the highest flat frequency.
constexpr double far_share = 0.8;
// Derived from the Gaussian filter, in bandwidths: a filter so far beside the band reads it 54 dB
// down, and one so far beside it 130 dB.
constexpr double band_reach = 1.5, clear_of_the_band = 2.4;
// Chosen: so many bandwidths on each side of the band show whether there is any floor.
constexpr double beside_under = 5.4, beside_over = 10.8;
// From data sheets: 130 dB under the signal is 10 dB under the noise of the best 24-bit converter.
constexpr float no_floor = 1e-13f;
// Derived: noise dips so far for one window, but not for so many in a row.
constexpr int floorless_run = 6;

dsp::spectrogram_shape listening_shape(double sample_rate, double top_hz)
{
    auto window = gaussian_window(sample_rate, wide_rbw_hz);
    const int size = dsp::fast_fft_size(window.size(), 16);
    const double channel_hz = sample_rate / size;
    const std::size_t first = std::min<double>(std::ceil(wide_rbw_hz / channel_hz), size / 2 - 1);
    const std::size_t last = std::clamp<double>(
        std::min(top_hz, sample_rate / 2 - wide_rbw_hz) / channel_hz, first, size / 2 - 1);
    // Windows that lie one over the bandwidth apart tell nearly all, and are nearly independent.
    const std::size_t hop = sample_rate / wide_rbw_hz;
    return {size, hop, std::move(window), first, last + 1 - first};
}

} // namespace

double traffic_meter::top_hz(const band_plan& plan) { return highest_harmonic * plan.last_hz(); }

traffic_meter::traffic_meter(const band_plan& plan, double sample_rate)
    : d_sample_rate(sample_rate), d_decimator(sample_rate, top_hz(plan) + 2 * wide_rbw_hz),
      d_shape(listening_shape(d_decimator.output_rate(), top_hz(plan))),
      d_spectrogram(dsp::direct_spectrogram(d_shape)),
      d_traffic(d_shape.hop / d_decimator.output_rate(),
                plan.ofdm.preamble_symbols * plan.ofdm.fft_size / plan.ofdm.sample_rate_hz)
{
    // The filters overlap, so their sum holds each part of the signal several times. Those at a
    // border count by how much of their channel lies inside it.
    const double own_share = channel_hz() / (noise_bandwidth * wide_rbw_hz);
    const double half_tone_hz = plan.spacing_hz() / 2,
                 middle_hz = (plan.first_hz() + plan.last_hz()) / 2;
    const double above_hz = plan.last_hz() + band_reach * wide_rbw_hz;
    const double flat_hz = std::min(top_hz(plan), flat_share * sample_rate);
    const frequency_range parts[]{{plan.first_hz() - half_tone_hz, middle_hz},
                                  {middle_hz, plan.last_hz() + half_tone_hz},
                                  {above_hz, top_hz(plan)},
                                  {std::max(above_hz, far_share * flat_hz), flat_hz}};
    for (std::size_t n = 0; n < d_parts.size(); ++n) {
        d_parts[n].first = channels_under(parts[n].start_hz - channel_hz() / 2);
        for (auto k = d_parts[n].first; k < channels_under(parts[n].stop_hz + channel_hz() / 2);
             ++k) {
            const double hz = (d_shape.first_bin + k) * channel_hz();
            const auto inside =
                intersection(parts[n], {hz - channel_hz() / 2, hz + channel_hz() / 2});
            d_parts[n].weights.push_back(own_share * std::max(0.0, inside.width_hz()) /
                                         channel_hz());
        }
    }
    const double under_hz = plan.first_hz() - clear_of_the_band * wide_rbw_hz;
    const double over_hz = plan.last_hz() + clear_of_the_band * wide_rbw_hz;
    for (std::size_t k = 0; k < channels_under(over_hz + beside_over * wide_rbw_hz); ++k)
        if (k >= channels_under(over_hz) ||
            k < channels_under(std::min(under_hz, (1 + beside_under) * wide_rbw_hz)))
            d_beside.push_back(k);
}

std::size_t traffic_meter::channels_under(double hz) const
{
    return std::clamp<double>(std::ceil(hz / channel_hz()) - d_shape.first_bin, 0, d_shape.bins);
}

void traffic_meter::feed(const float* samples, std::size_t count)
{
    d_decimator.process(samples, count, d_samples);
    const auto length = d_shape.window.size();
    while (d_samples.size() >= length) {
        const auto windows =
            std::min(d_spectrogram->batch_windows(), (d_samples.size() - length) / d_shape.hop + 1);
        d_spectrogram->load(d_samples.data(), windows);
        const auto rows = d_spectrogram->strip(0);
        for (std::size_t n = 0; n < windows; ++n) {
            const auto middle = (d_windows++ * d_shape.hop + length / 2) * d_decimator.factor();
            const auto heard = sound_of(rows[n]);
            d_traffic.hear(d_start_seconds + (middle + d_decimator.delay()) / d_sample_rate, heard);
            look_for_a_floor(rows[n], heard);
        }
        d_samples.drop(windows * d_shape.hop);
    }
}

traffic::sound traffic_meter::sound_of(const float* powers) const
{
    traffic::sound heard;
    for (std::size_t n = 0; n < heard.size(); ++n) {
        const float *own = powers + d_parts[n].first, *weights = d_parts[n].weights.data();
        const auto count = d_parts[n].weights.size();
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (std::size_t k = 0; k < count; ++k)
            sum += weights[k] * own[k];
        heard[n] = sum;
    }
    return heard;
}

void traffic_meter::look_for_a_floor(const float* powers, const traffic::sound& heard)
{
    if (is_floorless())
        return;
    // A quantiser without noise is silent in the pauses, which proves nothing.
    const float signal = heard[lower_half] + heard[upper_half] + heard[harmonics];
    const float threshold = signal > 1e-20f ? no_floor * signal : 0;
    const std::size_t empty = std::count_if(d_beside.begin(), d_beside.end(),
                                            [&](auto k) { return powers[k] < threshold; });
    d_floorless_windows = 2 * empty > d_beside.size() ? d_floorless_windows + 1 : 0;
}

double traffic_meter::far_width_hz() const
{
    const auto& weights = d_parts[far_above].weights;
    return std::accumulate(weights.begin(), weights.end(), 0.0) * noise_bandwidth * wide_rbw_hz;
}

double traffic_meter::far_middle_hz() const
{
    const auto& [first, weights] = d_parts[far_above];
    return (d_shape.first_bin + first + weights.size() / 2) * channel_hz();
}

bool traffic_meter::is_floorless() const { return d_floorless_windows == floorless_run; }

void traffic_meter::interrupt(std::uint64_t position)
{
    d_decimator.reset();
    d_samples.clear();
    d_start_seconds = position / d_sample_rate;
    d_windows = 0;
    d_traffic.interrupt();
}

void traffic_meter::restart()
{
    d_traffic.restart();
    d_floorless_windows = 0;
}

} // namespace gr::nbplc::measure
