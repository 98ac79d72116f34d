// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/reed_solomon.h"

#include <gnuradio/fec/api.h>
extern "C" {
#include <gnuradio/fec/rs.h>
}

#include <algorithm>
#include <array>
#include <memory>

namespace gr::nbplc::fec
{
namespace
{

using full_block = std::array<std::uint8_t, longest_rs_block>;

void* codec(int parity_bytes)
{
    using owned = std::unique_ptr<void, void (*)(void*)>;
    static const owned robust(init_rs_char(8, 0x11d, 1, 1, 8), free_rs_char);
    static const owned normal(init_rs_char(8, 0x11d, 1, 1, 16), free_rs_char);
    return parity_bytes == 8 ? robust.get() : normal.get();
}

/// For each byte that is fed back, what it adds to the parity register.
using feedback_table = std::array<std::array<std::uint8_t, 16>, 256>;

// The code is linear, so gr-fec's parity for each single byte makes a table, with which a block
// takes one row a byte and no field arithmetic.
feedback_table make_table(int parity_bytes)
{
    feedback_table table{};
    full_block message{};
    for (int value = 0; value < 256; ++value) {
        message[longest_rs_block - parity_bytes - 1] = value;
        encode_rs_char(codec(parity_bytes), message.data(), table[value].data());
    }
    return table;
}

std::array<std::uint8_t, 16> parity_of(const std::uint8_t* message, std::size_t count,
                                       int parity_bytes)
{
    static const feedback_table robust = make_table(8), normal = make_table(16);
    const auto& table = parity_bytes == 8 ? robust : normal;
    std::array<std::uint8_t, 16> parity{};
    for (std::size_t n = 0; n < count; ++n) {
        const auto& row = table[message[n] ^ parity[0]];
        for (int i = 0; i < 15; ++i)
            parity[i] = parity[i + 1] ^ row[i];
        parity[15] = row[15];
    }
    return parity;
}

} // namespace

void rs_encode(std::vector<std::uint8_t>& block, int parity_bytes)
{
    const auto parity = parity_of(block.data(), block.size(), parity_bytes);
    block.insert(block.end(), parity.begin(), parity.begin() + parity_bytes);
}

std::optional<int> rs_decode(std::vector<std::uint8_t>& block, int parity_bytes)
{
    const auto parity = parity_of(block.data(), block.size() - parity_bytes, parity_bytes);
    if (std::equal(block.end() - parity_bytes, block.end(), parity.begin()))
        return 0;
    full_block padded{};
    const auto start = padded.end() - block.size();
    std::copy(block.begin(), block.end(), start);
    const int corrected = decode_rs_char(codec(parity_bytes), padded.data(), nullptr, 0);
    // A correction among the zeros that were never sent is a wrong one.
    if (corrected < 0 || std::any_of(padded.begin(), start, [](auto byte) { return byte; }))
        return std::nullopt;
    std::copy(start, padded.end(), block.begin());
    return corrected;
}

} // namespace gr::nbplc::fec
