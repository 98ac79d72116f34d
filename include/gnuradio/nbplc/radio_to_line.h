// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nbplc/tone_mask.h>

namespace gr::nbplc
{

/// The farthest that a search for the offset reaches.
constexpr double most_offset_hz = 50e3;

/// The largest offset at which complex samples still hold the whole band. Negative if they do not
/// hold it at all. centre_hz is the line frequency that their 0 Hz stands for.
NBPLC_API double largest_offset(const band_plan& plan, double sample_rate, double centre_hz);

struct radio_input_options {
    /// If not, I is the line signal and Q is ignored.
    bool sideband = true;
    double centre_hz = 0; ///< the line frequency that the input's 0 Hz stands for
    double top_hz = 30e6; ///< nothing higher is wanted
    double volts_per_unit = 1;
    std::optional<double> clip_level; ///< an I or Q this large is clipped
    /// The converter took real samples, so it is their envelope that reaches clip_level.
    bool clip_envelope = false;

    /// The output's rate, which is the input's times or divided by a power of two. The default is
    /// the lowest that holds the span.
    std::optional<double> line_rate{};
    /// The signal that is expected. With it the output has "tuning" tags.
    std::optional<tone_mask> mask{};
    /// Search so far to each side for that signal, and shift each frame back by its own offset.
    double max_offset_hz = 0;
    std::optional<double> offset_hz{}; ///< what to shift back by until a frame is found
    /// What the radio was told to tune to, for comparison with its "rx_freq" tags.
    std::optional<double> tune_hz{};
};

/// Complex samples in, real volts of the line out: the inverse of line_to_radio.
///
/// An overflow tag or a sample that is not finite comes out as an "rx_rate" tag, and clipping as a
/// "clipped" tag. The measuring blocks act on both. An "input" tag tells them the span, and a
/// "tuning" tag the offset of each frame. The search holds the samples back by 30 to 60 ms.
///
/// It logs an "rx_rate" or "rx_freq" tag that contradicts it. Until a live input's first frame is
/// found, it also logs what it sees instead, as why_unheard() does.
class NBPLC_API radio_to_line : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<radio_to_line>;

    static sptr make(double sample_rate, const radio_input_options& options);

    virtual radio_input_options options() const = 0;
    /// Takes another tuning or mask while it runs, and marks a new tuning as a break. The line's
    /// rate stays. Throws std::invalid_argument, and goes on as before, if they cannot work.
    virtual void set_options(const radio_input_options& options) = 0;
    /// Likewise, as does a dictionary on the "control" port. The line stays where it is in the
    /// radio's samples, even for another plan.
    virtual void set_mask(const tone_mask& mask) = 0;
    /// Of the latest frame: heard less expected.
    virtual std::optional<double> frequency_offset_hz() const = 0;

    /// Why the search found no frame in these few tenths of a second: a signal outside its range,
    /// an inverted spectrum, clipping or too little gain. Empty if one is plainly there, or without
    /// a search.
    virtual std::string why_unheard(const std::vector<gr_complex>& samples) const = 0;

    virtual double line_rate() const = 0;
    /// The line frequencies that come through unchanged.
    virtual frequency_range span() const = 0;
    /// The time of the first output, from the first input.
    virtual double start_seconds() const = 0;
};

} // namespace gr::nbplc
