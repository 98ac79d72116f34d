// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/test_signal_source.h>

#include "blocks/burst_source_impl.h"
#include "spec/checks.h"

#include <algorithm>
#include <utility>

namespace gr::nbplc
{
namespace
{

constexpr auto unlimited = std::numeric_limits<std::uint64_t>::max();

class test_signal_source_impl : public test_signal_source, public burst_source_impl
{
public:
    test_signal_source_impl(const settings& initial, const signal_job& job)
        : gr::sync_block("test_signal_source", gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(1, 1, sizeof(float))),
          burst_source_impl(initial), d_job(job)
    {
        ensure(job.seconds >= 0, "the length must be a positive number of seconds");
        ensure(job.seconds < 1e9, "the signal is too long: it must last under 1e9 seconds");
        if (job.seconds > 0)
            d_samples_left = std::llround(job.seconds * sample_rate());
        approve(*latest());
        const auto shortest = shortest_burst();
        ensure(shortest <= d_samples_left, "{} is too short: one frame takes {}",
               format_seconds(job.seconds), format_seconds(shortest / sample_rate()));
    }

    std::size_t shortest_burst() const final
    {
        const auto maker = latest();
        return burst_length(*maker, d_job.payloads.empty() ? maker->framer->smallest_size()
                                                           : d_job.payloads[0].size());
    }

    bool start() override
    {
        d_padding = false; // so that what is left of it is tagged as a burst again
        return burst_source_impl::start();
    }

    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& output) override
    {
        auto* out = static_cast<float*>(output[0]);
        if (!draining() && (!d_samples_left || (d_job.frames && frames_sent() == d_job.frames)))
            return WORK_DONE;
        std::size_t count = std::min<std::uint64_t>(room, d_samples_left);
        if (draining() || (!d_padding && start_frame())) {
            count = drain(out, count);
        } else {
            // A USRP would drop samples that belong to no burst.
            if (!std::exchange(d_padding, true))
                add_item_tag(0, nitems_written(0), pmt::mp("packet_len"),
                             pmt::from_long(d_samples_left));
            std::fill_n(out, count, 0.0f);
        }
        d_samples_left -= count;
        return count;
    }

private:
    void approve(const chain& maker) const final
    {
        for (std::size_t i = 0; i < d_job.payloads.size(); ++i) {
            try {
                maker.framer->validate(d_job.payloads[i]);
            } catch (const std::invalid_argument& error) {
                if (d_job.payloads.size() == 1)
                    throw;
                throw std::invalid_argument("payload " + std::to_string(i + 1) + ": " +
                                            error.what());
            }
        }
    }

    static std::size_t burst_length(const chain& maker, std::size_t size)
    {
        return maker.shaper.burst_length(maker.framer->frame_samples(size));
    }

    bool start_frame()
    {
        const auto maker = latest();
        const auto& framer = *maker->framer;
        const bytes* payload = d_job.payloads.empty()
                                   ? nullptr
                                   : &d_job.payloads[frames_sent() % d_job.payloads.size()];
        auto size = payload ? payload->size() : framer.largest_size();
        while (burst_length(*maker, size) > d_samples_left)
            if (payload || size-- == framer.smallest_size())
                return false;
        start_burst(maker, payload ? framer.frame(maker->synthesiser, *payload)
                                   : framer.random_frame(maker->synthesiser, size, d_job.seed,
                                                         frames_sent()));
        return true;
    }

    const signal_job d_job;
    std::uint64_t d_samples_left = unlimited;
    bool d_padding = false;
};

} // namespace

test_signal_source::sptr test_signal_source::make(const tone_mask& mask,
                                                  const output_options& output,
                                                  const frame_options& frame, const signal_job& job)
{
    return gnuradio::make_block_sptr<test_signal_source_impl>(
        burst_source_impl::settings{mask, output, frame}, job);
}

} // namespace gr::nbplc
