// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/g3/frame_format.h"
#include "phy/tone_tracker.h"

namespace gr::nbplc::phy::g3
{

/// Adds the soft bits of one symbol on the given live tones. Without a previous symbol the
/// reference is the preamble.
void append_soft_bits(const tone_tracker& tracker, const noise_map& noise, int symbol,
                      std::optional<int> previous, const std::vector<int>& tones, int bits_per_tone,
                      fec::soft_bits& soft, bool is_negated = false);

/// From a tracker that has read the FCH and the payload, fills in the frame's payload, its
/// corrections and its checks. A differential payload that fails is tried again by iteration.
void decode_payload(const tone_mask& mask, const frame_control& control,
                    const tone_tracker& tracker, const noise_map& noise, decoded_frame& frame);

} // namespace gr::nbplc::phy::g3
