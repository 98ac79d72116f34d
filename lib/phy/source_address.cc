// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/source_address.h"

#include "fec/bits.h"

#include <fmt/ranges.h>

namespace gr::nbplc::phy
{
namespace
{

/// G3's frame check sequence: CRC-16 of ITU-T from a register of zeros, top bit first.
unsigned g3_fcs(const bytes& frame, std::size_t count)
{
    constexpr unsigned itu_polynomial = 0x1021; // x^16 + x^12 + x^5 + 1
    return fec::crc(fec::unpack(frame), 8 * count, 16, itu_polynomial, 0);
}

/// Segment control, an IEEE 802.15.4 header, the payload and the check.
std::string g3_source(const bytes& frame)
{
    constexpr std::size_t control_at = 3, addresses_at = 6, pan_bytes = 2, fcs_bytes = 2;
    constexpr std::size_t address_bytes[]{0, 0, 2, 8}; // by the addressing mode
    constexpr unsigned pan_compression = 0x40;
    const auto word_at = [&](std::size_t at) -> unsigned { return frame[at] | frame[at + 1] << 8; };
    if (frame.size() < addresses_at + fcs_bytes)
        return "";
    const auto covered = frame.size() - fcs_bytes;
    if (g3_fcs(frame, covered) != word_at(covered))
        return "";
    const unsigned control = word_at(control_at);
    const auto to_bytes = address_bytes[control >> 10 & 3],
               from_bytes = address_bytes[control >> 14];
    const bool shares_the_pan = to_bytes && control & pan_compression;
    const auto at =
        addresses_at + (to_bytes ? pan_bytes + to_bytes : 0) + (shares_the_pan ? 0 : pan_bytes);
    if (from_bytes == 0 || at + from_bytes > covered)
        return "";
    if (from_bytes == 2)
        return fmt::format("0x{:04x}", word_at(at));
    const bytes highest_first(frame.rend() - at - from_bytes, frame.rend() - at);
    return fmt::format("{:02x}", fmt::join(highest_first, ":"));
}

/// A generic frame's checks cover an address that it does not carry. So it is taken for one if its
/// packets fill it exactly, with the headers of version 1.3.6 or of 1.4.
std::string prime_source(const bytes& frame)
{
    constexpr std::size_t packets_at = 3, crc_bytes = 4;
    constexpr unsigned downlink = 0x40;
    if (frame.size() <= packets_at + crc_bytes || frame[0] >> 4 != 0)
        return "";
    const auto end = frame.size() - crc_bytes;
    for (std::size_t header_bytes : {6, 7}) {
        auto at = packets_at;
        while (at + header_bytes <= end)
            at += header_bytes + ((frame[at + 4] & 1) << 8 | frame[at + 5]);
        if (at != end)
            continue;
        const auto* first = &frame[packets_at];
        const unsigned switch_id = first[2], local_id = first[3] << 6 | first[4] >> 2;
        return frame[1] & downlink ? "base" : fmt::format("{}:{}", switch_id, local_id);
    }
    return "";
}

} // namespace

std::string source_address(family of_the_plan, const bytes& payload)
{
    if (of_the_plan == family::g3)
        return g3_source(payload);
    return of_the_plan == family::prime ? prime_source(payload) : "";
}

} // namespace gr::nbplc::phy
