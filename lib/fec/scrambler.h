// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/bits.h"

#include <algorithm>
#include <array>

namespace gr::nbplc::fec
{

/// The sequence of x^7 + x^4 + 1 from all ones, which G3 and PRIME share.
class pn_sequence
{
public:
    static constexpr std::size_t period = 127;

    explicit pn_sequence(std::size_t skipped = 0) : d_position(skipped % period) {}

    std::uint8_t next()
    {
        const auto bit = table[d_position];
        d_position = d_position + 1 == period ? 0 : d_position + 1;
        return bit;
    }

    void scramble(bits& data)
    {
        for (std::size_t done = 0; done < data.size();) {
            const auto run = std::min(data.size() - done, period - d_position);
            std::transform(&data[done], &data[done] + run, &table[d_position], &data[done],
                           [](auto a, auto b) { return a ^ b; });
            done += run;
            d_position = (d_position + run) % period;
        }
    }

    void descramble(soft_bits& data)
    {
        for (float& soft : data)
            soft *= 1 - 2 * next();
    }

private:
    static constexpr std::array<std::uint8_t, period> table = [] {
        std::array<std::uint8_t, period> sequence{};
        unsigned state = 0x7f;
        for (auto& bit : sequence) {
            bit = (state >> 3 ^ state >> 6) & 1;
            state = state << 1 | bit;
        }
        return sequence;
    }();

    std::size_t d_position;
};

} // namespace gr::nbplc::fec
