// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/preamble_matcher.h"
#include "phy/tone_grid.h"

namespace gr::nbplc::phy
{

/// Finds G3's and G.hnem's preamble: one symbol eight times, then its negative. It needs no table
/// of phases, and neither level nor polarity matters. Given a table, it also finds those that
/// bursts of noise have broken up.
class preamble_search
{
public:
    preamble_search(const tone_mask& mask, const dsp::tone_values& table);

    /// Where the next preamble changes sign, if the view holds one.
    std::optional<std::int64_t> next(const line_view& line);
    /// If the latest preamble was `heard` to have a header, goes on from this position.
    void skip_to(std::int64_t position, bool heard);
    /// Forgets all, and searches from position 0.
    void restart();
    /// Nothing before this is needed to read a preamble that is yet to be found.
    std::int64_t earliest_needed() const;

private:
    float add_block(const line_view& line);
    std::optional<std::int64_t> find_sign_change(const line_view& line);

    std::vector<int> d_live;
    int d_size;
    float d_threshold;
    dsp::real_fft d_fft;
    dsp::real_ifft d_ifft;
    tone_grid d_blocks; // the latest, each scaled to unit energy, in a ring
    std::size_t d_block_count = 0;
    std::int64_t d_position = 0;
    std::vector<dsp::cfloat> d_sum, d_best_sum;
    std::vector<float> d_energy;
    float d_best = 0;
    std::int64_t d_best_end = 0;
    std::optional<preamble_matcher> d_matcher;
    std::optional<std::int64_t> d_matched_end; // of a preamble that is yet to be looked at
    std::int64_t d_reported = 0, d_heard_until = 0;
};

} // namespace gr::nbplc::phy
