// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/tuning_tag.h"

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
/// On the last sample of a burst, if no more are waiting to be sent.
inline pmt::pmt_t pause()
{
    static const auto key = pmt::intern("pause");
    return key;
}
/// Its value is a sender_note, as is that of a "frame" tag.
inline pmt::pmt_t shaped()
{
    static const auto key = pmt::intern("shaped");
    return key;
}
} // namespace stream_tags

/// Feeds a work() call's input to a consumer, and tells it where samples were lost, clipped or
/// retuned.
/// UHD and Soapy sources repeat their opening tags at the first sample after an overflow.
template <typename Consumer, typename Sample>
void feed_with_gaps(Consumer& consumer, const Sample* samples, std::size_t count,
                    std::uint64_t first_offset, std::vector<gr::tag_t>& tags)
{
    std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
    std::size_t fed = 0;
    const auto feed_up_to = [&](const gr::tag_t& tag) {
        const std::size_t at = tag.offset - first_offset;
        consumer.feed(samples + fed, at - fed);
        fed = at;
    };
    for (const auto& tag : tags) {
        if (pmt::eq(tag.key, stream_tags::clipped())) {
            consumer.note_clipping();
        } else if (pmt::eq(tag.key, tuning_tag::key())) {
            feed_up_to(tag);
            if (const auto tuning = tuning_tag::read(tag.value))
                consumer.note_tuning(*tuning);
        } else if (tag.offset > 0 && (pmt::eq(tag.key, stream_tags::rx_time()) ||
                                      pmt::eq(tag.key, stream_tags::rx_rate()))) {
            feed_up_to(tag);
            consumer.note_gap();
        }
    }
    consumer.feed(samples + fed, count - fed);
}

} // namespace gr::nbplc
