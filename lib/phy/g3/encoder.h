// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/g3/frame_format.h"
#include "phy/g3/interleaver.h"
#include "phy/phases.h"
#include "phy/tone_grid.h"

#include <gnuradio/nbplc/frame.h>

namespace gr::nbplc::phy::g3
{

constexpr int fch_repetition = 6;

interleaver fch_interleaver(const tone_mask& mask);
interleaver payload_interleaver(const tone_mask& mask, const payload_layout& layout,
                                const frame_control& control);

/// Scrambles or descrambles the data of one of a frame's Reed-Solomon blocks.
bytes scramble_block(const tone_mask& mask, const bytes& data, int block_number);

/// Adds the tail to a Reed-Solomon block and codes it.
fec::bits convolve_block(const bytes& codeword);

encoded_frame encode_fch(const tone_mask& mask, const frame_control& control,
                         const tone_phases& syncp, const assumed::fch_variant& variant);

/// Codes a frame whose header suits the payload, which is padded with zeros.
encoded_frame encode(const tone_mask& mask, const frame_control& control, const bytes& payload,
                     const tone_phases& syncp, const assumed::fch_variant& variant);

/// The values of the live tones of each symbol.
tone_grid live_values(const tone_mask& mask, const encoded_frame& coded);

} // namespace gr::nbplc::phy::g3
