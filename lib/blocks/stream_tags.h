// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nbplc/input_facts.h>

#include <algorithm>
#include <map>

namespace gr::nbplc
{

namespace stream_tags
{
/// UHD and Soapy sources repeat these two at the first sample after an overflow.
inline const pmt::pmt_t rx_time = pmt::intern("rx_time"), rx_rate = pmt::intern("rx_rate");
/// Theirs too: the frequency that the radio is tuned to.
inline const pmt::pmt_t rx_freq = pmt::intern("rx_freq");
inline const pmt::pmt_t clipped = pmt::intern("clipped");
/// Their values are those of input_facts and of tuning_tag.
inline const pmt::pmt_t input = pmt::intern("input"), tuning = pmt::intern("tuning");
/// This sample does not follow on from the last, through no fault of the source. The value is the
/// number of seconds from here on that may still belong to what came before.
inline const pmt::pmt_t stream_break = pmt::intern("break");
/// On the last sample of a burst, if no more are waiting to be sent.
inline const pmt::pmt_t pause = pmt::intern("pause");
/// Its value is a sender_note, as is that of a "frame" tag.
inline const pmt::pmt_t shaped = pmt::intern("shaped");
} // namespace stream_tags

/// What radio_to_line tells the blocks after it, from the sample that has the tag.
struct tuning_tag {
    /// Nothing if the value is not one of ours.
    static std::optional<tuning_tag> read(const pmt::pmt_t& value);
    pmt::pmt_t value() const;

    frequency_range span;            ///< the line frequencies that come through
    double max_offset_hz = 0;        ///< of the search; 0 if there is none
    std::optional<double> offset_hz; ///< by which the samples are shifted back, once it is known
    double power = 0;                ///< of the frame that follows, if one does
};

/// The latest "input" tag of each source that feeds a stream.
class input_tags
{
public:
    /// A tag that cannot be read is logged, and the input then has no volts scale.
    const input_facts& note(const gr::tag_t& tag, float sample);
    void clear() { d_by_source.clear(); }
    /// What they say together of samples at this rate, or nothing if none has come.
    std::optional<input_facts> facts(double sample_rate) const;

private:
    std::map<std::string, input_facts> d_by_source;
};

/// Feeds a work() call's input to a consumer, and tells it of each tag just before its sample.
template <typename Consumer, typename Sample>
void feed_with_tags(Consumer& consumer, const Sample* samples, std::size_t count,
                    std::uint64_t first_offset, std::vector<gr::tag_t>& tags)
{
    std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
    std::size_t fed = 0;
    const auto feed_up_to = [&](std::size_t at) {
        if (at > fed)
            consumer.feed(samples + fed, at - fed);
        fed = at;
    };
    for (const auto& tag : tags) {
        const std::size_t at = tag.offset - first_offset;
        if (tag.key == stream_tags::clipped) {
            consumer.note_clipping();
        } else if (tag.key == stream_tags::input) {
            feed_up_to(at);
            consumer.note_input(tag, std::real(samples[at]));
        } else if (tag.key == stream_tags::tuning) {
            feed_up_to(at);
            if (const auto tuning = tuning_tag::read(tag.value))
                consumer.note_tuning(*tuning);
        } else if (tag.key == stream_tags::stream_break) {
            feed_up_to(at);
            consumer.note_break(pmt::is_real(tag.value) ? pmt::to_double(tag.value) : 0);
        } else if (tag.offset > 0 &&
                   (tag.key == stream_tags::rx_time || tag.key == stream_tags::rx_rate)) {
            feed_up_to(at);
            consumer.note_gap();
        }
    }
    feed_up_to(count);
}

} // namespace gr::nbplc
