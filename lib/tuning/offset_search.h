// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning/leveller.h"
#include "tuning/preamble_finder.h"

namespace gr::nbplc::tuning
{

/// A frame whose offset is known.
struct placement {
    double seconds;   ///< a moment in the pause before the frame
    double offset_hz; ///< heard less expected
    double power;     ///< to compare senders by
};

/// Finds each frame in a radio's complex samples, and how far it lies from where it should.
///
/// A preamble gives the offset's fraction of a tone spacing, and the band's edges narrow down the
/// whole number. The header's check chooses among what is left.
///
/// Preambles are sought in a levelled copy of the signal, where no neighbour can outweigh them.
/// Each is then examined in the signal itself, once its band is known well enough to isolate it.
class offset_search
{
public:
    /// centre_hz is the line frequency that the input's 0 Hz stands for.
    offset_search(const tone_mask& mask, double sample_rate, double centre_hz,
                  double max_offset_hz);

    /// The time of the first input. A flush sets it back to 0.
    void start_at(double seconds) { d_start_seconds = seconds; }
    void process(const cfloat* samples, std::size_t count, std::vector<placement>& found);
    /// Searches to the end, and starts afresh.
    void flush(std::vector<placement>& found);
    /// Nothing more will be placed before this time.
    double searched_seconds() const;

private:
    struct trial {
        double offset_tones;
        float score;
    };

    void scan(bool final, std::vector<placement>& found);
    std::optional<placement> place_frame(std::int64_t excerpt_start);
    bool in_range(double offset_tones) const;
    std::vector<trial> likely_offsets(const tone_profile& profile) const;
    std::optional<double> offset_by_edges(const tone_profile& profile) const;
    double seconds_before(std::int64_t frame_start) const;

    const tone_mask d_mask;
    const double d_max_offset_hz;
    const search_layout d_layout;
    search_signal d_signal;
    leveller d_leveller;
    std::unique_ptr<preamble_finder> d_finder;
    std::unique_ptr<phy::demodulator> d_demodulator;
    excerpt d_excerpt;
    double d_start_seconds = 0;

    // Positions are in samples of the search signal.
    dsp::sample_queue<float> d_samples, d_levelled;
    std::int64_t d_first = 0, d_position = 0, d_frame_end = 0;
    std::optional<std::int64_t> d_waiting_excerpt;
};

} // namespace gr::nbplc::tuning
