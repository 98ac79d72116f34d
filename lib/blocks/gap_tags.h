#pragma once

#include <gnuradio/block.h>

#include <algorithm>

namespace gr::nbplc
{

namespace stream_tags
{
inline pmt::pmt_t rx_time()
{
    static const auto key = pmt::intern("rx_time");
    return key;
}
inline pmt::pmt_t rx_rate()
{
    static const auto key = pmt::intern("rx_rate");
    return key;
}
inline pmt::pmt_t clipped()
{
    static const auto key = pmt::intern("clipped");
    return key;
}
} // namespace stream_tags

/// Feeds a work() call's input to a consumer, and tells it where samples were lost or clipped.
/// UHD and Soapy sources repeat their opening tags at the first sample after an overflow.
template <typename Consumer, typename Sample>
void feed_with_gaps(Consumer& consumer, const Sample* samples, std::size_t count,
                    std::uint64_t first_offset, std::vector<gr::tag_t>& tags)
{
    std::sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
    std::size_t fed = 0;
    for (const auto& tag : tags) {
        if (pmt::eq(tag.key, stream_tags::clipped()))
            consumer.note_clipping();
        if (tag.offset == 0 ||
            !(pmt::eq(tag.key, stream_tags::rx_time()) || pmt::eq(tag.key, stream_tags::rx_rate())))
            continue;
        const std::size_t at = tag.offset - first_offset;
        consumer.feed(samples + fed, at - fed);
        consumer.note_gap();
        fed = at;
    }
    consumer.feed(samples + fed, count - fed);
}

} // namespace gr::nbplc
