// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spec/variant_names.h"

#include <array>

/// What we build on without having read it in G.9903 or seen it on a real line. Each choice is
/// made here alone, and a variant of the mask takes its other side; docs/frames.md lists them.
namespace gr::nbplc::phy::g3::assumed
{

constexpr int cenelec_b_pilot_offset = 4;

/// A repeated bit follows itself (aaaabbbb), rather than the block being repeated (abab...).
inline bool repeats_in_place(const tone_mask& mask, bool in_fch)
{
    const auto of_this_part =
        in_fch ? variant::fch_repeated_block : variant::payload_repeated_block;
    return !mask.has_variant(variant::repeated_block) && !mask.has_variant(of_this_part);
}

inline bool scrambler_runs_on_into_second_block(const tone_mask& mask)
{
    return !mask.has_variant(variant::scrambler_restarts);
}

/// That the FCH is scrambled is assumed. Two vendors send the CRC5's top bit last, but one other
/// source does not. A CRC can tell all these apart, so the receiver tries each in turn.
struct fch_variant {
    const char* name;
    bool scrambled;
    bool crc5_top_bit_last; ///< sent as bits 3, 2, 1, 0, 4
};
constexpr std::array<fch_variant, 4> fch_variants{{
    {"scrambled", true, true},
    {"scrambled-crc-in-order", true, false},
    {"unscrambled", false, true},
    {"unscrambled-crc-in-order", false, false},
}};

} // namespace gr::nbplc::phy::g3::assumed
