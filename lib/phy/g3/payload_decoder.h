// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/aligned_tones.h"
#include "phy/g3/frame_format.h"
#include "phy/phases.h"

namespace gr::nbplc::phy::g3
{

/// Adds the soft bits of one symbol on the given live tones. Without a previous symbol the
/// reference is the preamble.
void append_soft_bits(const aligned_tones& symbols_read, const noise_map& noise, int symbol,
                      std::optional<int> previous, const std::vector<int>& tones, int bits_per_tone,
                      fec::soft_bits& soft, bool is_negated = false);

/// From the symbols of the FCH and the payload, fills in the frame's payload, its
/// corrections and its checks. A differential payload that fails is tried again by iteration.
void decode_payload(const tone_mask& mask, const frame_control& control,
                    const aligned_tones& symbols_read, const noise_map& noise,
                    decoded_frame& frame);

/// Likewise from the payload's soft bits as they lie on the line, with no retry.
void decode_soft_bits(const tone_mask& mask, const frame_control& control,
                      const fec::soft_bits& soft, decoded_frame& frame);

} // namespace gr::nbplc::phy::g3
