// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

/// Shortened codes over GF(256) on 0x11D, with roots from alpha^1 and 8 or 16 parity bytes.
namespace gr::nbplc::fec
{

constexpr int longest_rs_block = 255;

/// Appends the parity.
void rs_encode(std::vector<std::uint8_t>& block, int parity_bytes);

/// Corrects a block with its parity and returns how many bytes were wrong, if it can.
std::optional<int> rs_decode(std::vector<std::uint8_t>& block, int parity_bytes);

} // namespace gr::nbplc::fec
