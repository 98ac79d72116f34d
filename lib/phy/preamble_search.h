#pragma once

#include "phy/demodulator.h"
#include "phy/tone_grid.h"

namespace gr::nbplc::phy
{

/// Finds G3's and G.hnem's preamble: one symbol eight times, then its negative. It needs no table
/// of phases, and neither level nor polarity matters.
class preamble_search
{
public:
    explicit preamble_search(const tone_mask& mask);

    /// Where the next preamble changes sign, if the view holds one.
    std::optional<std::int64_t> next(const line_view& line);
    void skip_to(std::int64_t position);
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
};

} // namespace gr::nbplc::phy
