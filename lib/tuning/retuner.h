// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decimator.h"
#include "dsp/iq_correction.h"
#include "dsp/oscillator.h"
#include "tuning/offset_search.h"

#include <gnuradio/nbplc/radio_to_line.h>

namespace gr::nbplc::tuning
{

/// From this output on, the samples are shifted back by so much.
struct shift {
    std::uint64_t position; ///< counts all outputs so far
    double offset_hz, power;
};

/// Turns a radio's complex samples into the line's volts. With a search, each frame is shifted back
/// by its own offset, which then holds until the next frame.
class retuner
{
public:
    /// Throws std::invalid_argument if the rates cannot hold the line, or the search.
    retuner(double sample_rate, const radio_input_options& options);

    frequency_range span() const { return d_receiver.span(); }
    double output_rate() const { return d_receiver.output_rate(); }
    /// The time of the first output, from the first input.
    double start_seconds() const;
    /// The latest input shows in the output within so many samples.
    std::size_t outputs_pending() const;

    void process(const cfloat* samples, std::size_t count, dsp::sample_queue<float>& output);
    /// Gives up the rest. What comes next does not follow on, but has the same offset.
    void flush(dsp::sample_queue<float>& output);

    /// Goes on with the search of another, which differs only in its mask. No sample is lost.
    void search_as(retuner&& other);

    /// Those so far, for the caller to take.
    std::vector<shift>& shifts() { return d_shifts; }

private:
    const cfloat* upright(const cfloat* samples, std::size_t count);
    const cfloat* decimated(const cfloat* samples, std::size_t& count);
    void search(const cfloat* samples, std::size_t count, bool final);
    void release(double until_seconds, dsp::sample_queue<float>& output);
    void convert_held(double until_seconds, dsp::sample_queue<float>& output);

    double d_sample_rate;
    dsp::decimator d_in_phase, d_quadrature;
    dsp::sideband_receiver d_receiver;
    std::optional<dsp::iq_correction> d_correction;
    std::unique_ptr<offset_search> d_search;

    bool d_conjugates = false;
    std::optional<dsp::oscillator> d_back_to_place; // of a band that the conjugate has mirrored
    std::vector<cfloat> d_upright;

    std::vector<float> d_part;
    dsp::sample_queue<float> d_decimated_i, d_decimated_q;
    std::vector<cfloat> d_decimated;
    dsp::sample_queue<cfloat> d_held;
    std::uint64_t d_converted = 0; // of the decimated samples since the last flush
    std::uint64_t d_outputs = 0, d_outputs_at_flush = 0;
    std::vector<placement> d_placements;
    std::vector<shift> d_shifts;
};

} // namespace gr::nbplc::tuning
