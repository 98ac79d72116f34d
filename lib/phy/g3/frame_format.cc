// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/g3/frame_format.h"

#include "fec/convolutional.h"
#include "fec/reed_solomon.h"

#include <algorithm>

namespace gr::nbplc::phy::g3
{
namespace
{

constexpr unsigned crc5_polynomial = 0x05;

enum field { zero, pdc, mod, coherent, delimiter, fl, tone_map, rs_flag, fcs, ssca, field_count };
using field_values = std::array<std::uint32_t, field_count>;

/// A run of a field's bits, from bit `lowest` up, sent top bit first.
struct slice {
    field of;
    int width;
    int lowest = 0;
};

const std::vector<slice>& slices(bool wide, bool has_payload)
{
    static const std::vector<slice> cenelec_data{
        {pdc, 8}, {mod, 2}, {fl, 6}, {zero, 2}, {tone_map, 6}, {coherent, 1}, {delimiter, 3}};
    static const std::vector<slice> cenelec_ack{{fcs, 8},    {ssca, 1}, {zero, 7},
                                                {fcs, 8, 8}, {zero, 1}, {delimiter, 3}};
    static const std::vector<slice> fcc_data{
        {pdc, 8},         {mod, 3},          {coherent, 1}, {delimiter, 3}, {fl, 9},  {tone_map, 8},
        {tone_map, 8, 8}, {tone_map, 8, 16}, {zero, 3},     {rs_flag, 1},   {zero, 6}};
    static const std::vector<slice> fcc_ack{{fcs, 8},  {ssca, 1},   {zero, 3}, {delimiter, 3},
                                            {zero, 9}, {fcs, 8, 8}, {zero, 26}};
    return wide ? (has_payload ? fcc_data : fcc_ack) : (has_payload ? cenelec_data : cenelec_ack);
}

void append_crc(fec::bits& header, bool wide, const assumed::fch_variant& variant)
{
    if (wide)
        return fec::append_field(
            header, ~fec::crc(header, header.size(), 8, fec::crc8_polynomial, 0xff), 8);
    fec::append_field(header, ~fec::crc(header, header.size(), 5, crc5_polynomial, 0x1f), 5);
    if (variant.crc5_top_bit_last)
        std::rotate(header.end() - 5, header.end() - 4, header.end());
}

field_values read_fields(const fec::bits& header, const std::vector<slice>& layout)
{
    field_values values{};
    fec::field_reader reader(header);
    for (const auto& part : layout)
        values[part.of] |= reader.take(part.width) << part.lowest;
    return values;
}

} // namespace

band_format format_of(const band_plan& plan)
{
    switch (plan.region) {
    case region::cenelec_a:
        return {false, 6, 4, 63, 1, 12, 6, 0x3f};
    case region::cenelec_bcd:
        return {false, 4, 4, 63, 1, 8, assumed::cenelec_b_pilot_offset, 0xf};
    case region::fcc:
        return {true, 3, 1, 511, 2, 12, 36, 0xffffff};
    default:
        return {true, 3, 1, 511, 1, 12, 36, 0x3ffff};
    }
}

modulation modulation_of(const band_plan& plan, const frame_control& control)
{
    const auto all = modulations(plan);
    return *std::find_if(all.begin(), all.end(), [&](const modulation& scheme) {
        return scheme.bits_per_tone == control.bits_per_tone() &&
               scheme.repetition == control.repetition() && scheme.differential != control.coherent;
    });
}

payload_layout::payload_layout(const tone_mask& mask, const frame_control& control)
    : d_format(format_of(mask.plan())), d_control(control)
{
    for (int tone : mask.live())
        if (const int c = tone - mask.plan().first_tone;
            control.tone_map >> (c / d_format.tones_per_group) & 1)
            d_active.push_back(c);
    d_format.pilot_offset =
        variant::number_of(mask, variant::pilot_offset).value_or(d_format.pilot_offset);
    const int spacing = d_format.pilot_spacing;
    d_pilots = control.coherent ? (d_active.size() + spacing - 1) / spacing : 0;
}

void payload_layout::data_tones(int symbol, std::vector<int>& tones) const
{
    tones = d_active;
    if (!d_pilots)
        return;
    for (int i = 0; i < d_pilots; ++i)
        tones[(d_format.pilot_offset + d_format.pilot_spacing * i + 2 * symbol) % tones.size()] =
            -1;
    tones.erase(std::remove(tones.begin(), tones.end(), -1), tones.end());
}

int payload_layout::block_bytes_in(int symbols) const
{
    const int coded_bits = symbols * data_tone_count() * d_control.bits_per_tone();
    return (coded_bits / (2 * d_control.repetition()) - fec::tail_bits) / 8;
}

bool payload_layout::possible() const
{
    return d_control.rs_blocks <= d_format.most_rs_blocks && symbols() % d_control.rs_blocks == 0 &&
           block_bytes() >= d_control.parity_bytes() && block_bytes() <= fec::longest_rs_block;
}

int payload_layout::fl_for(std::size_t payload_bytes) const
{
    const int blocks = d_control.rs_blocks;
    const int block = (payload_bytes + blocks - 1) / blocks + d_control.parity_bytes();
    const int coded_bits = (8 * block + fec::tail_bits) * 2 * d_control.repetition();
    const int bits_per_fl = d_format.symbols_per_fl * data_tone_count() * d_control.bits_per_tone();
    return blocks * ((coded_bits + bits_per_fl - 1) / bits_per_fl);
}

int payload_layout::largest_payload() const
{
    int fl = d_format.largest_fl / d_control.rs_blocks;
    while (block_bytes_in(fl * d_format.symbols_per_fl) > fec::longest_rs_block)
        --fl;
    const int block = block_bytes_in(fl * d_format.symbols_per_fl) - d_control.parity_bytes();
    return d_control.rs_blocks * std::max(block, 0);
}

std::size_t frame_samples(const tone_mask& mask, const frame_control& control)
{
    const auto& ofdm = mask.plan().ofdm;
    int symbols = *mask.fch_symbols();
    if (control.has_payload())
        symbols += control.fl * format_of(mask.plan()).symbols_per_fl + (control.coherent ? 2 : 0);
    return ofdm.preamble_symbols * ofdm.fft_size + symbols * ofdm.symbol_period(1);
}

fec::bits pack_fch(const band_plan& plan, const frame_control& control,
                   const assumed::fch_variant& variant)
{
    const auto format = format_of(plan);
    field_values values{};
    values[pdc] = control.pdc;
    values[mod] = control.mod;
    values[coherent] = control.coherent;
    values[delimiter] = control.delimiter;
    values[fl] = control.fl;
    values[tone_map] = control.tone_map;
    values[fcs] = control.fcs;
    values[ssca] = control.ssca;
    if (format.most_rs_blocks == 2)
        values[rs_flag] = control.rs_blocks == 1;

    fec::bits header;
    for (const auto& part : slices(format.wide, control.has_payload()))
        fec::append_field(header, values[part.of] >> part.lowest, part.width);
    append_crc(header, format.wide, variant);
    return header;
}

std::optional<frame_control> unpack_fch(const band_plan& plan, const fec::bits& header,
                                        const assumed::fch_variant& variant)
{
    const auto format = format_of(plan);
    fec::bits expected(header.begin(), header.end() - (format.wide ? 8 : 5));
    append_crc(expected, format.wide, variant);
    if (expected != header)
        return std::nullopt;

    // The delimiter lies in the same place in both layouts.
    auto values = read_fields(header, slices(format.wide, true));
    if (values[delimiter] >= ack)
        values = read_fields(header, slices(format.wide, false));
    if (values[zero] || values[delimiter] > nack || values[mod] > 3)
        return std::nullopt;

    frame_control control;
    control.delimiter = values[delimiter];
    control.pdc = values[pdc];
    control.mod = values[mod];
    control.coherent = values[coherent];
    control.fl = values[fl];
    control.tone_map = values[tone_map] & format.full_tone_map;
    control.fcs = values[fcs];
    control.ssca = values[ssca];
    if (format.most_rs_blocks == 2 && control.has_payload())
        control.rs_blocks = values[rs_flag] ? 1 : 2;
    return control;
}

} // namespace gr::nbplc::phy::g3
