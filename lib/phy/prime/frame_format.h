// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/bits.h"

#include <gnuradio/nbplc/frame.h>

/// PRIME's Type A frame.
namespace gr::nbplc::phy::prime
{

constexpr int tones = 97;
constexpr int header_symbols = 2;
constexpr int header_data_tones = tones - prime_header_pilots;
constexpr int payload_data_tones = tones - prime_payload_pilots;
constexpr int most_payload_symbols = 63;
/// So many bytes of the MPDU travel in the header, less their first two bits.
constexpr int header_bytes = 7;

struct header {
    int bits_per_tone = 1;
    bool coded = true;
    int len = 0;
    int pad_len = 0;
    bytes mac_h;

    int protocol() const { return bits_per_tone - 1 + 4 * coded; }
    int bytes_per_symbol() const { return payload_data_tones * bits_per_tone / (coded ? 16 : 8); }
    /// The coded schemes spend a byte on flushing the encoder.
    int mpdu_bytes() const { return header_bytes + len * bytes_per_symbol() - pad_len - coded; }
    void fit(std::size_t mpdu_size);
};

/// 84 bits, CRC and flushing bits included.
fec::bits pack_header(const tone_mask& mask, const header& fields);
/// Nothing unless the CRC holds and the fields are possible.
std::optional<header> unpack_header(const tone_mask& mask, const fec::bits& packed);

std::size_t frame_samples(const band_plan& plan, int payload_symbols);

/// For each bit of a symbol, its place after interleaving.
std::vector<int> header_interleaving(const tone_mask& mask);
std::vector<int> payload_interleaving(const tone_mask& mask, const header& fields);

/// The phase of the preamble's cosine, in radians, so long after its start.
double chirp_phase(const band_plan& plan, double seconds);

} // namespace gr::nbplc::phy::prime
