// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/convolver.h"
#include "dsp/crest_reducer.h"
#include "dsp/resampler.h"

#include <gnuradio/nbplc/output_options.h>
#include <gnuradio/nbplc/tone_mask.h>

#include <array>

namespace gr::nbplc::dsp
{

/// Turns a frame of unit tones at the plan's own rate into a burst of volts at the output rate:
/// level, spectral shaping, crest reduction, equalising and rate conversion, with every filter
/// tail inside the burst.
class burst_shaper
{
public:
    /// Throws std::invalid_argument if the rate cannot hold the band or the level makes no sense.
    burst_shaper(const tone_mask& mask, const output_options& options);

    double sample_rate() const { return d_sample_rate; }
    /// Output samples in the burst of a frame of so many samples.
    std::size_t burst_length(std::size_t frame_samples) const;
    /// Where in its burst a frame starts, and how long it lasts there, in output samples.
    std::size_t frame_offset() const;
    std::size_t frame_length(std::size_t frame_samples) const;

    /// Starts a burst. bits_per_tone tells the payload symbols' guard interval.
    void load(const std::vector<float>& frame, int bits_per_tone);
    std::size_t remaining() const { return d_resampler.available() + d_gap_left; }
    /// Writes up to `room` samples of the burst and returns how many.
    std::size_t drain(float* out, std::size_t room);

private:
    /// Samples that the filters add to a frame, half of them on each side.
    std::size_t shaping_tail() const { return d_filter_tail + 2 * d_padding + d_equaliser_tail; }

    double d_sample_rate;
    double d_rate_ratio;
    std::optional<convolver> d_filter, d_equaliser;
    std::optional<crest_reducer> d_crest_reducer;
    std::size_t d_filter_tail = 0, d_padding = 0, d_equaliser_tail = 0, d_preamble_samples;
    double d_volts;
    resampler d_resampler;
    std::size_t d_gap = 0, d_gap_left = 0;
    std::array<float, 2> d_gain; // for the guard intervals of a usual and a dense payload
};

} // namespace gr::nbplc::dsp
