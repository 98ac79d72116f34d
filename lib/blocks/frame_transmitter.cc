// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/frame_transmitter.h>

#include "blocks/burst_source_impl.h"
#include "blocks/pmt_fields.h"
#include "blocks/stream_tags.h"
#include "spec/checks.h"

#include <deque>

namespace gr::nbplc
{
namespace
{

// Silence goes out in short pieces, so that a new frame does not wait behind much of it.
constexpr double silence_seconds = 2e-3;

class frame_transmitter_impl : public frame_transmitter, public burst_source_impl
{
public:
    frame_transmitter_impl(const settings& initial, bool continuous, std::size_t queue_length)
        : gr::sync_block("frame_transmitter", gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(1, 1, sizeof(float))),
          burst_source_impl(initial, continuous), d_continuous(continuous),
          d_queue_length(queue_length)
    {
        frame_transmitter_impl::approve(*latest());
        ensure(queue_length > 0, "the queue must hold at least 1 PDU");
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { handle_pdu(message); });
    }

    bool send(const bytes& payload, const pmt::pmt_t& metadata) override
    {
        const bool queued = enqueue({payload, metadata});
        _post(d_port, pmt::PMT_NIL); // wakes the block
        return queued;
    }

    void set_packer(packer pack) override { d_pack = std::move(pack); }
    void finish() override { _post(d_port, pmt::PMT_EOF); }
    std::uint64_t dropped() const override { return d_dropped; }
    std::uint64_t refused() const override { return d_refused; }

    int work(int room, gr_vector_const_void_star& input, gr_vector_void_star& output) override
    {
        auto* out = static_cast<float*>(output[0]);
        if (draining() || start_frame()) {
            const auto count = drain(out, room);
            // A receiver would wait for more samples before it gave up the frame.
            if (!d_continuous && !draining() && is_idle())
                add_item_tag(0, nitems_written(0) + count - 1, stream_tags::pause, pmt::PMT_T);
            return count;
        }
        // The word that the sender has ended can overtake its last PDUs.
        if (d_finishing || finished()) {
            if (empty_p(d_port))
                return WORK_DONE;
            while (const auto message = delete_head_nowait(d_port))
                handle_pdu(message);
            return work(room, input, output);
        }
        const int count = d_continuous ? std::min<int>(room, silence_seconds * sample_rate()) : 0;
        std::fill_n(out, count, 0.0f);
        return count;
    }

private:
    struct request {
        bytes payload;
        pmt::pmt_t metadata;
    };

    void approve(const chain& maker) const override
    {
        if (maker.chosen.mask.plan().family == family::ghnem)
            maker.framer->validate({}); // says why not
    }

    bool is_idle()
    {
        const std::scoped_lock lock(d_queue_mutex);
        return d_queue.empty() && d_segments.empty() && !d_finishing;
    }

    static std::unique_ptr<phy::framer> framer_for(const chain& maker, const request& wanted)
    {
        return phy::make_framer(maker.chosen.mask,
                                overridden(maker.chosen.frame, pmt_fields(wanted.metadata)));
    }

    bool enqueue(request wanted)
    {
        const auto framer = framer_for(*latest(), wanted);
        if (!d_pack)
            framer->validate(wanted.payload);
        const std::scoped_lock lock(d_queue_mutex);
        if (d_queue.size() < d_queue_length) {
            d_queue.push_back(std::move(wanted));
            return true;
        }
        if (!d_dropped++)
            d_logger->warn("the queue of {} PDUs is full: the newest are dropped", d_queue_length);
        return false;
    }

    void refuse(const std::exception& error)
    {
        ++d_refused;
        d_logger->error("PDU refused: {}", error.what());
    }

    void handle_pdu(const pmt::pmt_t& message)
    {
        d_finishing = d_finishing || pmt::is_eof_object(message);
        if (pmt::is_null(message) || pmt::is_eof_object(message))
            return;
        try {
            ensure(pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message)),
                   "a PDU is a pair of metadata and a vector of bytes");
            const auto data = pmt::cdr(message);
            enqueue(
                {pmt::length(data) ? pmt::u8vector_elements(data) : bytes(), pmt::car(message)});
        } catch (const std::exception& error) {
            refuse(error);
        }
    }

    std::optional<request> dequeue()
    {
        const std::scoped_lock lock(d_queue_mutex);
        if (d_queue.empty())
            return std::nullopt;
        auto next = std::move(d_queue.front());
        d_queue.pop_front();
        return next;
    }

    void cut_into_segments(const chain& maker, const request& wanted)
    {
        if (!d_pack)
            return d_segments.push_back(wanted);
        const auto frame = overridden(maker.chosen.frame, pmt_fields(wanted.metadata));
        for (auto& payload : d_pack(wanted.payload, maker.chosen.mask, frame))
            d_segments.push_back({std::move(payload), wanted.metadata});
    }

    bool start_frame()
    {
        for (;;) {
            const auto maker = latest();
            try {
                if (d_segments.empty()) {
                    const auto next = dequeue();
                    if (!next)
                        return false;
                    cut_into_segments(*maker, *next);
                    continue;
                }
                const auto next = std::move(d_segments.front());
                d_segments.pop_front();
                start_burst(maker,
                            framer_for(*maker, next)->frame(maker->synthesiser, next.payload));
                return true;
            } catch (const std::invalid_argument& error) { // the settings have changed since
                d_segments.clear();
                refuse(error);
            }
        }
    }

    const pmt::pmt_t d_port = pmt::mp("pdus");
    const bool d_continuous;
    const std::size_t d_queue_length;
    std::mutex d_queue_mutex;
    std::deque<request> d_queue;
    std::deque<request> d_segments; // of the PDU whose turn it is; only work() uses them
    packer d_pack;
    std::atomic<std::uint64_t> d_dropped{0}, d_refused{0};
    bool d_finishing = false;
};

} // namespace

frame_transmitter::sptr frame_transmitter::make(const tone_mask& mask, const output_options& output,
                                                const frame_options& frame, bool continuous,
                                                std::size_t queue_length)
{
    return gnuradio::make_block_sptr<frame_transmitter_impl>(
        burst_source_impl::settings{mask, output, frame}, continuous, queue_length);
}

} // namespace gr::nbplc
