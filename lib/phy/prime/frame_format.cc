// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prime/frame_format.h"

#include "fec/convolutional.h"
#include "phy/interleaving_slips.h"
#include "phy/prime/assumptions.h"

namespace gr::nbplc::phy::prime
{
namespace
{

constexpr int bits_before_crc = 70;

unsigned header_crc(const tone_mask& mask, fec::bits packed)
{
    packed.resize(bits_before_crc);
    packed.resize(assumed::crc_covered_bits(mask));
    const unsigned preset = mask.has_variant(variant::crc_from_ones) ? 0xff : 0;
    const unsigned crc = fec::crc(packed, packed.size(), 8, fec::crc8_polynomial, preset);
    return mask.has_variant(variant::crc_inverted) ? crc ^ 0xff : crc;
}

/// The formula says where an input bit goes.
std::vector<int> interleaving(const tone_mask& mask, int data_tones, int bits_per_tone, int step)
{
    const int size = data_tones * bits_per_tone;
    std::vector<int> places(size);
    for (int k = 0; k < size; ++k)
        places[k] = size / step * (k % step) + k / step;
    apply_slips(mask, data_tones, bits_per_tone, places);
    return places;
}

} // namespace

void header::fit(std::size_t mpdu_size)
{
    const int payload = mpdu_size - header_bytes + coded;
    len = (payload + bytes_per_symbol() - 1) / bytes_per_symbol();
    pad_len = len * bytes_per_symbol() - payload;
}

fec::bits pack_header(const tone_mask& mask, const header& fields)
{
    fec::bits packed;
    fec::append_field(packed, fields.protocol(), 4);
    fec::append_field(packed, fields.len, 6);
    fec::append_field(packed, fields.pad_len, 6);
    for (int byte = 0; byte < header_bytes; ++byte)
        fec::append_field(packed, fields.mac_h[byte], byte ? 8 : 6);
    fec::append_field(packed, header_crc(mask, packed), 8);
    fec::append_field(packed, 0, fec::tail_bits);
    return packed;
}

std::optional<header> unpack_header(const tone_mask& mask, const fec::bits& packed)
{
    fec::field_reader reader(packed);
    const int protocol = reader.take(4);
    header fields;
    fields.bits_per_tone = protocol % 4 + 1;
    fields.coded = protocol & 4;
    fields.len = reader.take(6);
    fields.pad_len = reader.take(6);
    for (int byte = 0; byte < header_bytes; ++byte)
        fields.mac_h.push_back(reader.take(byte ? 8 : 6));
    const bool possible = protocol < 8 && fields.bits_per_tone <= 3 &&
                          fields.pad_len < fields.bytes_per_symbol() &&
                          fields.mpdu_bytes() >= header_bytes;
    if (!possible || reader.take(8) != header_crc(mask, packed))
        return std::nullopt;
    return fields;
}

std::size_t frame_samples(const band_plan& plan, int payload_symbols)
{
    return plan.ofdm.fft_size + (header_symbols + payload_symbols) * plan.ofdm.symbol_period(1);
}

std::vector<int> header_interleaving(const tone_mask& mask)
{
    return interleaving(mask, header_data_tones, 1, assumed::header_interleaver_step(mask));
}

std::vector<int> payload_interleaving(const tone_mask& mask, const header& fields)
{
    // A step of 1 moves nothing: the uncoded schemes are not interleaved.
    const int step = fields.coded ? 8 * (1 + fields.bits_per_tone / 2) : 1;
    return interleaving(mask, payload_data_tones, fields.bits_per_tone, step);
}

} // namespace gr::nbplc::phy::prime
