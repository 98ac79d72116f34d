#pragma once

#include <gnuradio/block.h>

#include <algorithm>

namespace gr::nbplc
{

/// Feeds a work() call's input to a consumer, and tells it where a radio marked an overflow.
/// UHD and Soapy sources repeat their opening tags at the first sample after one.
template <typename Consumer>
void feed_with_gaps(Consumer& consumer, const float* samples, std::size_t count,
                    std::uint64_t first_offset, std::vector<gr::tag_t>& tags)
{
    static const auto rx_time = pmt::intern("rx_time"), rx_rate = pmt::intern("rx_rate");
    std::sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
    std::size_t fed = 0;
    for (const auto& tag : tags) {
        if (tag.offset == 0 || !(pmt::eq(tag.key, rx_time) || pmt::eq(tag.key, rx_rate)))
            continue;
        const std::size_t at = tag.offset - first_offset;
        consumer.feed(samples + fed, at - fed);
        consumer.note_gap();
        fed = at;
    }
    consumer.feed(samples + fed, count - fed);
}

} // namespace gr::nbplc
