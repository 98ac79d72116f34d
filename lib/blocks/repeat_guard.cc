// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/repeat_guard.h>

#include "blocks/buffers.h"
#include "blocks/stream_end.h"
#include "spec/checks.h"

#include <deque>

namespace gr::nbplc
{
namespace
{

// One sample in so many is compared with the one a round earlier.
constexpr std::uint64_t stride = 64;

class repeat_guard_impl : public repeat_guard
{
public:
    repeat_guard_impl(std::size_t buffer_samples, std::size_t buffers)
        : gr::block("repeat_guard", gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_buffer(buffer_samples)
    {
        ensure(buffer_samples > 0 && buffer_samples % stride == 0 && buffer_samples <= 1 << 22 &&
                   buffers > 0 && buffers <= 1024,
               "the ring needs buffers of a multiple of 64 samples");
        d_last_round.resize(buffer_samples / stride * buffers);
        set_min_output_buffer(0, 4 * buffer_samples);
    }

    bool start() override
    {
        keep_long_output_buffer(*this);
        std::fill(d_last_round.begin(), d_last_round.end(), NAN);
        d_stale.clear();
        d_scanned = d_run = 0;
        d_varied = false;
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        const bool holding = cleared() <= nitems_read(0) && !input_done(*this);
        required[0] = holding ? d_scanned - nitems_read(0) + 1 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override
    {
        const auto* in = static_cast<const gr_complex*>(input[0]);
        auto* out = static_cast<gr_complex*>(output[0]);
        const std::uint64_t first = nitems_read(0), end = first + available[0];
        for (; d_scanned < end; d_scanned += stride)
            scan(in[d_scanned - first]);
        const auto stop =
            std::min(first + room, input_done(*this) ? end : std::clamp(cleared(), first, end));
        std::copy(in, in + (stop - first), out);
        for (const auto& [from, to] : d_stale)
            std::fill(out + (std::clamp(from, first, stop) - first),
                      out + (std::clamp(to, first, stop) - first), gr_complex(NAN));
        while (!d_stale.empty() && d_stale.front().second <= stop)
            d_stale.pop_front();
        consume_each(stop - first);
        return stop - first;
    }

private:
    // What repeats for longer is a signal without noise, and what is constant is silence.
    bool may_be_stale() const { return d_run <= 2 * d_buffer + d_buffer / 8; }

    /// The samples before this one are known to be good, or known to be stale.
    std::uint64_t cleared() const
    {
        return d_scanned - std::min(d_scanned, (may_be_stale() ? d_run : 0) + stride);
    }

    void scan(gr_complex sample)
    {
        auto& earlier = d_last_round[d_scanned / stride % d_last_round.size()];
        if (sample == earlier) {
            d_varied |= d_run && sample != d_previous;
            d_run += stride;
        } else {
            if (d_varied && d_run >= d_buffer && may_be_stale())
                d_stale.emplace_back(cleared(), d_scanned);
            d_run = 0;
            d_varied = false;
        }
        d_previous = earlier = sample;
    }

    const std::uint64_t d_buffer;
    std::vector<gr_complex> d_last_round;
    std::deque<std::pair<std::uint64_t, std::uint64_t>> d_stale;
    std::uint64_t d_scanned = 0, d_run = 0;
    gr_complex d_previous;
    bool d_varied = false;
};

} // namespace

repeat_guard::sptr repeat_guard::make(std::size_t buffer_samples, std::size_t buffers)
{
    return gnuradio::make_block_sptr<repeat_guard_impl>(buffer_samples, buffers);
}

} // namespace gr::nbplc
