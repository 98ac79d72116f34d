// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <random>
#include <vector>

namespace gr::nbplc::phy
{

/// The pseudo-random data of one frame. It depends on the seed and the frame's number alone, and
/// is the same on every platform.
class frame_random
{
public:
    frame_random(std::uint32_t seed, std::uint64_t frame_number)
    {
        std::seed_seq sequence{seed, std::uint32_t(frame_number),
                               std::uint32_t(frame_number >> 32)};
        d_engine.seed(sequence);
    }

    unsigned bits(int count) { return d_engine() >> (32 - count); }

    std::vector<std::uint8_t> bytes(std::size_t count)
    {
        std::vector<std::uint8_t> drawn(count);
        for (auto& byte : drawn)
            byte = bits(8);
        return drawn;
    }

private:
    std::mt19937 d_engine;
};

} // namespace gr::nbplc::phy
