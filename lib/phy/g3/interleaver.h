// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/bits.h"

#include <gnuradio/nbplc/tone_mask.h>

namespace gr::nbplc::phy::g3
{

/// Repetition, padding and interleaving of one block of so many tones and symbols.
class interleaver
{
public:
    interleaver(const tone_mask& mask, int tones, int symbols, int bits_per_tone, int repetition,
                bool repeats_in_place);

    std::size_t size() const { return d_destinations.size(); }

    fec::bits spread(const fec::bits& coded) const;
    /// Takes size() soft bits and sums the repeats of each of the first `count` coded ones.
    fec::soft_bits gather(const float* received, std::size_t count) const;
    /// Puts the soft bit of each coded one in the places of all its repeats.
    void scatter(const fec::soft_bits& coded, float* line) const;

private:
    std::size_t source(std::size_t bit, int copy, std::size_t count) const;

    int d_repetition;
    bool d_repeats_in_place;   // aaaabbbb, rather than abababab
    unsigned d_generator_swap; // 1 exchanges the two bits of each pair
    std::vector<int> d_destinations;
};

} // namespace gr::nbplc::phy::g3
