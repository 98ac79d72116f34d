// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::nbplc::fec
{

/// One bit to a byte, in the order of sending.
using bits = std::vector<std::uint8_t>;
/// Log-likelihood ratios: positive favours 0.
using soft_bits = std::vector<float>;

/// Adds a field, most significant bit first.
inline void append_field(bits& to, std::uint64_t value, int width)
{
    while (width--)
        to.push_back(value >> width & 1);
}

/// Takes fields from the front of some bits, most significant bit first.
class field_reader
{
public:
    explicit field_reader(const bits& from) : d_next(from.data()) {}

    std::uint64_t take(int width)
    {
        std::uint64_t value = 0;
        while (width--)
            value = value << 1 | *d_next++;
        return value;
    }

private:
    const std::uint8_t* d_next;
};

inline bits unpack(const std::vector<std::uint8_t>& packed)
{
    bits unpacked(8 * packed.size());
    for (std::size_t byte = 0; byte < packed.size(); ++byte)
        for (int bit = 0; bit < 8; ++bit)
            unpacked[8 * byte + bit] = packed[byte] >> (7 - bit) & 1;
    return unpacked;
}

/// Bits that do not fill a byte are left out.
inline std::vector<std::uint8_t> pack(const bits& unpacked)
{
    std::vector<std::uint8_t> packed(unpacked.size() / 8);
    field_reader reader(unpacked);
    for (auto& byte : packed)
        byte = reader.take(8);
    return packed;
}

/// The remainder of the first `count` bits, unreflected. The polynomial lacks its top term.
inline unsigned crc(const bits& message, std::size_t count, int width, unsigned polynomial,
                    unsigned preset)
{
    unsigned remainder = preset;
    for (std::size_t i = 0; i < count; ++i) {
        const bool feedback = (remainder >> (width - 1) & 1) != message[i];
        remainder = (remainder << 1 ^ (feedback ? polynomial : 0)) & ((1u << width) - 1);
    }
    return remainder;
}

/// x^8 + x^2 + x + 1.
constexpr unsigned crc8_polynomial = 0x07;

} // namespace gr::nbplc::fec
