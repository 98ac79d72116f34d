// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/frame_receiver.h>

#include "blocks/control.h"
#include "blocks/stream_end.h"
#include "blocks/stream_tags.h"
#include "blocks/tones_pdu.h"
#include "phy/decoder.h"

#include <atomic>
#include <list>
#include <mutex>
#include <utility>

namespace gr::nbplc
{
namespace
{

// Each costs as much time as the present one. A slider gives more masks than that in a second.
constexpr std::size_t most_old_masks = 8;
// Chosen: more than collisions explain, if no frame at all is read.
constexpr std::uint64_t unread_before_a_hint = 5;

class frame_receiver_impl : public frame_receiver
{
public:
    frame_receiver_impl(const tone_mask& mask, double sample_rate, bool keep_frames)
        : gr::block("frame_receiver", gr::io_signature::make(1, 1, sizeof(float)),
                    gr::io_signature::make(0, 0, 0)),
          d_sample_rate(sample_rate), d_keep_frames(keep_frames),
          d_mask(*this, mask, sample_rate,
                 [sample_rate](const tone_mask& wanted) { phy::decoder(wanted, sample_rate); })
    {
        d_readers.emplace_back(mask, sample_rate);
        message_port_register_out(d_port);
        message_port_register_out(d_tones_port);
    }

    void set_mask(const tone_mask& mask) override { d_mask.set(mask); }
    tone_mask mask() const override { return d_mask.latest(); }

    void set_unpacker(unpacker unpack) override { d_unpack = std::move(unpack); }

    bool start() override
    {
        d_end.start_again();
        if (gives_tones()) {
            keep_tones();
            if (mask().plan().family == family::ghnem)
                d_logger->warn("the port tones gives nothing on a G.hnem plan");
        }
        return true;
    }

    bool stop() override
    {
        break_off();
        give_frames();
        return true;
    }

    std::vector<decoded_frame> take_frames() override
    {
        const std::scoped_lock lock(d_mutex);
        return std::exchange(d_kept, {});
    }

    void keep_tones() override
    {
        d_keep_tones = true;
        for (auto& each : d_readers)
            each.decoder.keep_tones();
    }

    std::vector<unread_preamble> take_unread() override
    {
        const std::scoped_lock lock(d_mutex);
        return std::exchange(d_kept_unread, {});
    }

    std::uint64_t unread_preambles() const override { return d_unread_count; }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = stream_end::items_required(*this);
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star&) override
    {
        const auto* samples = static_cast<const float*>(input[0]);
        if (const auto mask = d_mask.take_change())
            change_to(*mask);
        if (d_end.advance(*this, available[0],
                          [&](int first, int count) { read(samples, first, first + count); }))
            finish();
        give_frames();
        return available[0];
    }

private:
    struct mask_reader {
        mask_reader(const tone_mask& its_mask, double sample_rate)
            : mask(its_mask), decoder(its_mask, sample_rate)
        {
        }

        tone_mask mask;
        phy::decoder decoder;
        std::int64_t until = std::numeric_limits<std::int64_t>::max();
    };

    struct found_frame : decoded_frame {
        const tone_mask* mask; ///< that read it
    };

    bool gives_tones() { return !pmt::is_null(message_subscribers(d_tones_port)); }

    /// The old mask's decoder stays for the frames that were sent before the change.
    void change_to(const tone_mask& mask)
    {
        const double unsure_seconds = d_position ? seconds_on_their_way(*this, d_sample_rate) : 0;
        d_readers.back().until = d_position + unsure_seconds * d_sample_rate;
        // While a slider moves, the oldest masks are those that most frames on the way have.
        if (d_readers.size() > most_old_masks)
            d_readers.pop_back();
        auto& fresh = d_readers.emplace_back(mask, d_sample_rate).decoder;
        if (d_keep_tones)
            fresh.keep_tones();
        fresh.break_off(d_position);
        if (d_shift_hz)
            fresh.note_shift(*d_shift_hz);
    }

    void read(const float* samples, int first, int end)
    {
        get_tags_in_window(d_tags, 0, first, end);
        std::stable_sort(d_tags.begin(), d_tags.end(), gr::tag_t::offset_compare);
        const auto feed_up_to = [&](int at) {
            feed(samples + first, std::max(at - first, 0));
            first = std::max(at, first);
        };
        for (const auto& tag : d_tags) {
            const int at = tag.offset - nitems_read(0);
            if (pmt::eq(tag.key, stream_tags::pause)) {
                feed_up_to(at + 1);
                finish();
            } else if (tag.key == stream_tags::stream_break) {
                feed_up_to(at);
                break_off();
            } else if (tag.key == stream_tags::tuning) {
                feed_up_to(at);
                if (const auto tuning = tuning_tag::read(tag.value); tuning && tuning->offset_hz)
                    note_shift(*tuning->offset_hz);
            }
        }
        feed_up_to(end);
    }

    void feed(const float* samples, std::size_t count)
    {
        while (d_position >= d_readers.front().until) {
            give_frames();
            d_readers.pop_front();
        }
        for (auto& each : d_readers)
            each.decoder.feed(samples, count);
        d_position += count;
    }

    void note_shift(double hz)
    {
        d_shift_hz = hz;
        for (auto& each : d_readers)
            each.decoder.note_shift(hz);
    }

    void finish()
    {
        for (auto& each : d_readers)
            each.decoder.finish();
    }

    void break_off()
    {
        for (auto& each : d_readers)
            each.decoder.break_off(d_position);
    }

    void give_frames()
    {
        for (auto& frame : take_new_frames()) {
            d_has_read = true;
            if (!pmt::is_null(message_subscribers(d_port)))
                publish(frame);
            if (!frame.tones.values.empty() && gives_tones())
                message_port_pub(d_tones_port, to_tones_pdu(frame, *frame.mask, d_sample_rate));
            const std::scoped_lock lock(d_mutex);
            if (d_keep_frames)
                d_kept.push_back(std::move(frame));
        }
        for (auto& each : d_readers)
            for (auto& preamble : std::exchange(each.decoder.unread(), {}))
                if (d_readers.size() == 1) // or it may be a frame of the other mask
                    give_unread(std::move(preamble));
    }

    void give_unread(unread_preamble preamble)
    {
        if (++d_unread_count == unread_before_a_hint && !d_has_read && !d_keep_frames)
            d_logger->warn("{} clear preambles were heard, but no header holds: record the line, "
                           "and see \"Frames that do not decode\" in the manual",
                           unread_before_a_hint);
        const std::scoped_lock lock(d_mutex);
        if (d_keep_frames)
            d_kept_unread.push_back(std::move(preamble));
    }

    void publish(const decoded_frame& frame)
    {
        try {
            const auto pdu = to_pdu(frame, d_sample_rate);
            if (const auto given = d_unpack ? d_unpack(frame, mask(), pdu) : pdu;
                !pmt::is_null(given))
                message_port_pub(d_port, given);
        } catch (const std::exception& error) {
            d_logger->error("a frame could not be unpacked: {}", error.what());
        }
    }

    /// With the wrong one of two masks a frame looks damaged, and with a notch that only moved
    /// between two tones both read it.
    std::vector<found_frame> take_new_frames()
    {
        std::vector<found_frame> found, kept;
        for (auto& each : d_readers)
            for (auto& frame : std::exchange(each.decoder.frames(), {}))
                found.push_back({std::move(frame), &each.mask});
        std::stable_sort(found.begin(), found.end(),
                         [](auto& a, auto& b) { return a.start_sample < b.start_sample; });
        const bool several_masks = d_readers.size() > 1;
        for (auto& frame : found) {
            const std::int64_t middle = frame.start_sample + frame.samples / 2;
            if (middle < d_given_until || (several_masks && !frame.ok()))
                continue;
            if (several_masks)
                d_given_until = frame.start_sample + frame.samples;
            kept.push_back(std::move(frame));
        }
        return kept;
    }

    const pmt::pmt_t d_port = pmt::mp("pdus"), d_tones_port = pmt::mp("tones");
    const double d_sample_rate;
    const bool d_keep_frames;
    std::list<mask_reader> d_readers; // the present mask's is last
    changing_mask d_mask;
    unpacker d_unpack;
    std::int64_t d_position = 0, d_given_until = 0;
    std::optional<double> d_shift_hz;
    stream_end d_end;
    std::vector<gr::tag_t> d_tags;
    std::mutex d_mutex;
    std::vector<decoded_frame> d_kept;
    std::vector<unread_preamble> d_kept_unread;
    std::atomic<std::uint64_t> d_unread_count{0};
    bool d_keep_tones = false, d_has_read = false;
};

} // namespace

frame_receiver::sptr frame_receiver::make(const tone_mask& mask, double sample_rate,
                                          bool keep_frames)
{
    return gnuradio::make_block_sptr<frame_receiver_impl>(mask, sample_rate, keep_frames);
}

} // namespace gr::nbplc
