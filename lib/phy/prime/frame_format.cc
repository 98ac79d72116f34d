// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prime/frame_format.h"

#include "fec/convolutional.h"
#include "phy/prime/assumptions.h"

namespace gr::nbplc::phy::prime
{
namespace
{

unsigned header_crc(const fec::bits& packed)
{
    return fec::crc(packed, assumed::crc_covered_bits, 8, fec::crc8_polynomial,
                    assumed::crc_preset);
}

std::vector<int> interleaving(int size, int step)
{
    std::vector<int> places(size);
    for (int k = 0; k < size; ++k) {
        const int moved = size / step * (k % step) + k / step;
        if constexpr (assumed::interleaver_scatters)
            places[k] = moved;
        else
            places[moved] = k;
    }
    return places;
}

} // namespace

void header::fit(std::size_t mpdu_size)
{
    const int payload = mpdu_size - header_bytes + coded;
    len = (payload + bytes_per_symbol() - 1) / bytes_per_symbol();
    pad_len = len * bytes_per_symbol() - payload;
}

fec::bits pack_header(const header& fields)
{
    fec::bits packed;
    fec::append_field(packed, fields.protocol(), 4);
    fec::append_field(packed, fields.len, 6);
    fec::append_field(packed, fields.pad_len, 6);
    for (int byte = 0; byte < header_bytes; ++byte)
        fec::append_field(packed, fields.mac_h[byte], byte ? 8 : 6);
    fec::append_field(packed, header_crc(packed), 8);
    fec::append_field(packed, 0, fec::tail_bits);
    return packed;
}

std::optional<header> unpack_header(const fec::bits& packed)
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
    if (!possible || reader.take(8) != header_crc(packed))
        return std::nullopt;
    return fields;
}

std::size_t frame_samples(const band_plan& plan, int payload_symbols)
{
    return plan.ofdm.fft_size + (header_symbols + payload_symbols) * plan.ofdm.symbol_period(1);
}

std::vector<int> header_interleaving()
{
    return interleaving(header_data_tones, assumed::header_interleaver_step);
}

std::vector<int> payload_interleaving(const header& fields)
{
    // A step of 1 moves nothing: the uncoded schemes are not interleaved.
    const int step = fields.coded ? 8 * (1 + fields.bits_per_tone / 2) : 1;
    return interleaving(payload_data_tones * fields.bits_per_tone, step);
}

} // namespace gr::nbplc::phy::prime
