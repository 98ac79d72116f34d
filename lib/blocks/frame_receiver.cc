// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/frame_receiver.h>

#include "blocks/pmt_fields.h"
#include "blocks/stream_end.h"
#include "blocks/tuning_tag.h"
#include "phy/decoder.h"

#include <mutex>
#include <utility>

namespace gr::nbplc
{
namespace
{

class frame_receiver_impl : public frame_receiver
{
public:
    frame_receiver_impl(const tone_mask& mask, double sample_rate, bool keep_frames)
        : gr::block("frame_receiver", gr::io_signature::make(1, 1, sizeof(float)),
                    gr::io_signature::make(0, 0, 0)),
          d_sample_rate(sample_rate), d_keep_frames(keep_frames), d_decoder(mask, sample_rate)
    {
        message_port_register_out(d_port);
    }

    std::vector<decoded_frame> take_frames() override
    {
        const std::scoped_lock lock(d_mutex);
        return std::exchange(d_kept, {});
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = stream_end::items_required(*this);
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star&) override
    {
        const auto* samples = static_cast<const float*>(input[0]);
        if (d_end.advance(*this, available[0],
                          [&](int first, int count) { feed(samples, first, first + count); }))
            d_decoder.finish();
        for (auto& frame : d_decoder.frames()) {
            if (!pmt::is_null(message_subscribers(d_port)))
                message_port_pub(d_port, to_pdu(frame, d_sample_rate));
            const std::scoped_lock lock(d_mutex);
            if (d_keep_frames)
                d_kept.push_back(std::move(frame));
        }
        d_decoder.frames().clear();
        return available[0];
    }

private:
    void feed(const float* samples, int first, int end)
    {
        get_tags_in_window(d_tags, 0, first, end, tuning_tag::key());
        std::stable_sort(d_tags.begin(), d_tags.end(), gr::tag_t::offset_compare);
        for (const auto& tag : d_tags) {
            const int at = tag.offset - nitems_read(0);
            d_decoder.feed(samples + first, at - first);
            first = at;
            if (const auto tuning = tuning_tag::read(tag.value); tuning && tuning->offset_hz)
                d_decoder.note_shift(*tuning->offset_hz);
        }
        d_decoder.feed(samples + first, end - first);
    }

    const pmt::pmt_t d_port = pmt::mp("pdus");
    const double d_sample_rate;
    const bool d_keep_frames;
    phy::decoder d_decoder;
    stream_end d_end;
    std::vector<gr::tag_t> d_tags;
    std::mutex d_mutex;
    std::vector<decoded_frame> d_kept;
};

} // namespace

frame_receiver::sptr frame_receiver::make(const tone_mask& mask, double sample_rate,
                                          bool keep_frames)
{
    return gnuradio::make_block_sptr<frame_receiver_impl>(mask, sample_rate, keep_frames);
}

} // namespace gr::nbplc
