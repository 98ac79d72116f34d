// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/g3/frame_format.h"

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
