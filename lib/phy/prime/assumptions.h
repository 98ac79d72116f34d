// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spec/variant_names.h"

/// What we build on without having read it in G.9904 or seen it on a real line. Each choice is
/// made here alone, and a variant of the mask takes its other side; docs/frames.md lists them.
namespace gr::nbplc::phy::prime::assumed
{

/// Header pilots lie on every eighth tone from the first.
constexpr int header_pilot_spacing = 8;

/// The tone after a header's pilot refers to that pilot.
inline bool pilots_are_references(const tone_mask& mask)
{
    return !mask.has_variant(variant::pilots_skipped);
}

inline int header_interleaver_step(const tone_mask& mask)
{
    return variant::number_of(mask, variant::header_step).value_or(7);
}

inline bool scrambler_runs_on_into_payload(const tone_mask& mask)
{
    return !mask.has_variant(variant::scrambler_restarts);
}

inline bool pilot_sequence_runs_on_into_payload(const tone_mask& mask)
{
    return !mask.has_variant(variant::pilots_restart);
}

/// CRC_Ctrl covers all that comes before it, from a register of zeros, and is sent top bit first.
inline int crc_covered_bits(const tone_mask& mask)
{
    return variant::number_of(mask, variant::crc_covers).value_or(70);
}

/// The chirp is a cosine from phase zero, so much stronger than the symbols.
inline double chirp_boost_db(const tone_mask& mask)
{
    return mask.has_variant(variant::chirp_unboosted) ? 0 : 4;
}

} // namespace gr::nbplc::phy::prime::assumed
