// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/resampler.h"
#include "dsp/sideband_receiver.h"

namespace gr::nbplc::tuning
{

/// The search works on a real signal in which the line is raised by a whole number of tones, so
/// that no offset pushes the band through 0 Hz. Its bins are the tones' spacing apart.
struct search_layout {
    search_layout(const band_plan& plan, double max_offset_hz);

    /// The bin of a tone that has no offset.
    int bin_of(int tone) const { return tone + raised_tones; }
    /// Of values for each bin from 0, over a band that starts here or as near as the range allows.
    float band_quantile(const std::vector<float>& values, int band_start, double share) const;

    int band_bins;
    int reach_tones;  ///< to each side of the band
    int raised_tones; ///< negative if the line is lowered
    int first_bin, last_bin;
    int oversampling; ///< of the plan's own rate
    int fft_size;
    double sample_rate;
};

/// Makes that signal from a radio's complex samples.
class search_signal
{
public:
    /// centre_hz is the line frequency that the input's 0 Hz stands for.
    search_signal(const search_layout& layout, double sample_rate, double centre_hz);

    void process(const dsp::cfloat* samples, std::size_t count, dsp::sample_queue<float>& output);
    /// Gives up the rest, and starts afresh.
    void flush(dsp::sample_queue<float>& output);

    /// The time that an output stands for, from the first input.
    double seconds_at(double output_position) const;

private:
    void resample(dsp::sample_queue<float>& output);

    double d_output_rate;
    dsp::sideband_receiver d_receiver;
    dsp::resampler d_resampler;
    dsp::sample_queue<float> d_real;
};

} // namespace gr::nbplc::tuning
