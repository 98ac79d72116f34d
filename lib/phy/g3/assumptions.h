#pragma once

#include <array>
#include <cstdint>

/// What we build on without having read it in G.9903 or seen it on a real line. Each choice is
/// made here alone; docs/frames.md lists them.
namespace gr::nbplc::phy::g3::assumed
{

/// Not the standard's table, which we lack: floor(2 - c^2 / 2), near-quadratic like the known ones.
constexpr std::array<std::uint8_t, 16> cenelec_b_syncp{2, 1, 0, 13, 10, 5,  0, 9,
                                                       2, 9, 0, 5,  10, 13, 0, 1};
constexpr int cenelec_b_pilot_offset = 4;

/// The interleaver's formula says where an input bit goes, not where an output bit comes from.
constexpr bool interleaver_scatters = true;
/// A repeated bit follows itself (aaaabbbb), rather than the block being repeated (abab...).
constexpr bool repetition_in_place = true;
/// Bytes enter the scrambler and leave Reed-Solomon with their top bit first.
constexpr bool most_significant_bit_first = true;
/// The FCC header's flag for the number of Reed-Solomon blocks.
constexpr int flag_for_one_rs_block = 1;
constexpr bool scrambler_runs_on_into_second_block = true;

/// Sources differ on these two, and a CRC can tell them apart, so the receiver tries each in turn.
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
