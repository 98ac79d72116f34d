// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/verdict.h>
#include <gnuradio/top_block.h>

#include <boost/test/unit_test.hpp>

#include <cstdlib>
#include <random>

namespace utf = boost::unit_test;

inline int from_environment(const char* name, int otherwise)
{
    const char* value = std::getenv(name);
    return value ? std::atoi(value) : otherwise;
}

inline int fuzz_rounds() { return from_environment("NBPLC_FUZZ_ROUNDS", 60); }

struct dice {
    std::mt19937 engine{unsigned(from_environment("NBPLC_FUZZ_SEED", 1))};

    std::size_t below(std::size_t end) { return engine() % end; }
    float normal() { return std::normal_distribution<float>()(engine); }

    template <typename Items>
    auto one_of(const Items& items)
    {
        return items[below(std::size(items))];
    }

    std::vector<std::uint8_t> bytes(std::size_t count)
    {
        std::vector<std::uint8_t> data(count);
        for (auto& byte : data)
            byte = below(256);
        return data;
    }
};

inline gr::top_block_sptr chain(const std::vector<gr::basic_block_sptr>& blocks)
{
    auto flowgraph = gr::make_top_block("test");
    for (std::size_t i = 1; i < blocks.size(); ++i)
        flowgraph->connect(blocks[i - 1], 0, blocks[i], 0);
    return flowgraph;
}
