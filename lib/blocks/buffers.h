// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <algorithm>
#include <cmath>

#include <unistd.h>

namespace gr::nbplc
{

/// Of a sender. The scheduler's default would wake the next block every few symbols, and hold no
/// whole burst for a tagged stream block.
constexpr long burst_buffer_items = 1 << 17;

/// Makes a block's output of floats hold a few milliseconds, at any rate. Ahead of a throttle or a
/// radio every buffer is full, so its length is a delay.
inline void shorten_output_buffer(gr::block& block, double sample_rate)
{
    constexpr double seconds = 4e-3;
    // GNU Radio can only lower its default with a maximum, and only raise it with a minimum.
    constexpr double default_items = 16384, most_items = 1 << 22;
    const double page_items = sysconf(_SC_PAGESIZE) / sizeof(float);
    const double pages = std::max(1.0, std::round(seconds * sample_rate / page_items));
    const double items = std::min(pages * page_items, most_items);
    if (items < default_items)
        block.set_max_output_buffer(0, items);
    else
        block.set_min_output_buffer(0, items);
}

/// For start(). GNU Radio notes the length of a buffer as its maximum, and at the next start a
/// maximum makes it ignore the minimum that the block asked for.
inline void keep_long_output_buffer(gr::block& block)
{
    if (block.min_output_buffer(0) > 0)
        block.set_max_output_buffer(0, -1);
}

} // namespace gr::nbplc
