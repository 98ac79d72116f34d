// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/bits.h"
#include "phy/framer.h"

/// The test signal of G.9901 Annex A. It has G.hnem's tones, guard intervals and windows. Its
/// preamble values, header, symbol counts and mapping are our own, since G.9902's are not known.
namespace gr::nbplc::phy::ghnem
{

constexpr int s1_symbols = 8;
constexpr int ces_symbols = 2;

/// The symbol that the preamble repeats.
dsp::tone_values s1_values(const band_plan& plan);

/// What the header says: enough to make the same frame again.
struct frame_identity {
    std::uint32_t seed;
    std::uint16_t number;
    int bits_per_tone;
    int payload_symbols;
};

constexpr int identity_bits = 74;

/// Takes the header's bits, each the sum of its repeats. Nothing unless the CRC holds.
std::optional<frame_identity> unpack_identity(const fec::bits& packed);

/// After the two channel estimation symbols. Each live tone holds two bits, in I and then in Q:
/// the identity over and over, scrambled.
int header_symbols(const tone_mask& mask);

/// The payload, a symbol a row, with a value for every tone of the plan as a multiple of S1's.
std::vector<dsp::tone_values> payload_values(const band_plan& plan, const frame_identity& identity);

std::size_t frame_samples(const tone_mask& mask, int bits_per_tone, int payload_symbols);

} // namespace gr::nbplc::phy::ghnem
