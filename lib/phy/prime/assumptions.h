// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

/// What we build on without having read it in G.9904 or seen it on a real line. Each choice is
/// made here alone; docs/frames.md lists them.
namespace gr::nbplc::phy::prime::assumed
{

/// Header pilots lie on every eighth tone from the first, and the next tone refers to each.
constexpr int header_pilot_spacing = 8;
constexpr int header_interleaver_step = 7;
/// The interleaver's formula says where an input bit goes, not where an output bit comes from.
constexpr bool interleaver_scatters = true;
constexpr bool scrambler_runs_on_into_payload = true;
constexpr bool pilot_sequence_runs_on_into_payload = true;
/// CRC_Ctrl covers all that comes before it, from a register of zeros, and is sent top bit first.
constexpr int crc_covered_bits = 70;
constexpr unsigned crc_preset = 0;
/// The chirp is a cosine from phase zero, so much stronger than the symbols.
constexpr double chirp_boost_db = 4;

} // namespace gr::nbplc::phy::prime::assumed
