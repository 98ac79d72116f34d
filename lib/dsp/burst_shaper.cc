// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/burst_shaper.h"

#include "dsp/filter_design.h"
#include "dsp/ofdm_synthesiser.h"
#include "spec/checks.h"
#include "spec/rates.h"

#include <algorithm>

namespace gr::nbplc::dsp
{
namespace
{

// An unshaped signal keeps its side lobes as far as the rates allow.
double pass_hz(const band_plan& plan, double rate, bool shaping)
{
    const double band_hz = plan.last_hz() + plan.skirt_hz();
    return shaping ? band_hz : std::max(band_hz, 0.45 * std::min(rate, plan.ofdm.sample_rate_hz));
}

} // namespace

burst_shaper::burst_shaper(const tone_mask& mask, const output_options& options)
    : d_sample_rate(rate_for_band(mask.plan(),
                                  options.sample_rate.value_or(mask.plan().ofdm.sample_rate_hz),
                                  highest_output_rate)),
      d_rate_ratio(d_sample_rate / mask.plan().ofdm.sample_rate_hz),
      d_resampler(mask.plan().ofdm.sample_rate_hz, d_sample_rate,
                  pass_hz(mask.plan(), d_sample_rate, options.shaping))
{
    const auto& ofdm = mask.plan().ofdm;
    d_volts = level_volts(options.level_dbuv.value_or(mask.plan().default_level_dbuv));
    ensure(options.gap_seconds >= 0 && options.gap_seconds <= 3600,
           "the gap between frames must be from 0 to 3600 s");
    d_gap = std::llround(options.gap_seconds * d_sample_rate);
    if (options.shaping)
        d_filter_tail = d_filter.emplace(shaping_taps(mask, ofdm.sample_rate_hz)).taps() - 1;
    if (options.crest_db) {
        // The last crests of a frame can lie just outside it, in the filter's tails.
        const auto margin =
            d_crest_reducer.emplace(mask, *options.crest_db).margin() + ofdm.fft_size / 4;
        d_padding = margin - std::min(margin, d_filter_tail / 2);
    }
    if (!options.equalise.empty())
        d_equaliser_tail = d_equaliser.emplace(equaliser(mask, options.equalise)).taps() - 1;
    d_preamble_samples = ofdm.preamble_symbols * ofdm.fft_size;
    for (int dense : {0, 1})
        d_gain[dense] = d_volts / std::sqrt(symbol_power(mask, ofdm.guard(dense ? 3 : 1),
                                                         d_filter ? &*d_filter : nullptr));
}

std::size_t burst_shaper::burst_length(std::size_t frame_samples) const
{
    return d_resampler.output_count(frame_samples + shaping_tail() + 2 * (d_resampler.span() - 1)) +
           d_gap;
}

std::size_t burst_shaper::frame_offset() const
{
    const double lead = d_resampler.span() - 1 - d_resampler.delay() + shaping_tail() / 2;
    return std::llround(lead * d_rate_ratio);
}

std::size_t burst_shaper::frame_length(std::size_t frame_samples) const
{
    return std::llround(frame_samples * d_rate_ratio);
}

void burst_shaper::load(const std::vector<float>& frame, int bits_per_tone)
{
    auto volts = d_filter ? d_filter->convolve(frame) : frame;
    const float gain = d_gain[bits_per_tone > 2];
    for (float& sample : volts)
        sample *= gain;
    if (d_crest_reducer) {
        volts.insert(volts.begin(), d_padding, 0.0f);
        volts.insert(volts.end(), d_padding, 0.0f);
        d_crest_reducer->reduce(volts, d_volts, d_padding + d_filter_tail / 2 + d_preamble_samples);
    }
    if (d_equaliser)
        volts = d_equaliser->convolve(volts);
    d_gap_left = d_gap;
    d_resampler.reset();
    d_resampler.push_silence(d_resampler.span() - 1);
    d_resampler.push(volts.data(), volts.size());
    d_resampler.push_silence(d_resampler.span() - 1);
}

std::size_t burst_shaper::drain(float* out, std::size_t room)
{
    const auto signal = std::min(room, d_resampler.available());
    const auto silence = std::min(room - signal, d_gap_left);
    d_resampler.pull(out, signal);
    std::fill_n(out + signal, silence, 0.0f);
    d_gap_left -= silence;
    return signal + silence;
}

} // namespace gr::nbplc::dsp
