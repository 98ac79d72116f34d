// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/line_channel.h>

#include "blocks/buffers.h"
#include "blocks/stream_end.h"
#include "blocks/stream_tags.h"
#include "dsp/impairments.h"
#include "dsp/resampler.h"
#include "spec/rates.h"

#include <mutex>
#include <utility>

namespace gr::nbplc
{
namespace
{

// Of the sample rate: what a clock offset leaves untouched.
constexpr double passband = 0.48;

class line_channel_impl : public line_channel
{
public:
    line_channel_impl(double sample_rate, const channel_options& options, std::uint32_t seed)
        : gr::block("line_channel", gr::io_signature::make(1, 1, sizeof(float)),
                    gr::io_signature::make(1, 1, sizeof(float))),
          d_impairments(rate_up_to(sample_rate, highest_output_rate), seed)
    {
        // A line carries no tags, and a clock offset would make lengths wrong.
        set_tag_propagation_policy(TPP_DONT);
        shorten_output_buffer(*this, sample_rate);
        set_options(options);
    }

    channel_options options() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_impairments.options();
    }

    void set_options(const channel_options& options) override
    {
        const std::scoped_lock lock(d_mutex);
        const double before = d_impairments.options().clock_offset_ppm;
        d_impairments.configure(options);
        if (!d_clock || options.clock_offset_ppm != before)
            start_clock();
    }

    bool start() override
    {
        keep_long_output_buffer(*this);
        const std::scoped_lock lock(d_mutex);
        start_clock();
        d_flushed = false;
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        const std::scoped_lock lock(d_mutex);
        required[0] = d_clock->available() || (!d_flushed && input_exhausted(*this)) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override
    {
        auto* out = static_cast<float*>(output[0]);
        const std::scoped_lock lock(d_mutex);
        if (input_exhausted(*this) && !std::exchange(d_flushed, true))
            flush();
        if (!d_clock->available())
            take(static_cast<const float*>(input[0]), std::min(available[0], room));
        const auto count = std::min<std::size_t>(room, d_clock->available());
        d_clock->pull(out, count);
        d_impairments.apply(out, count);
        return count;
    }

private:
    void start_clock()
    {
        d_clock.emplace(1 + 1e-6 * d_impairments.options().clock_offset_ppm, 1, passband);
        d_clock->push_silence(d_clock->delay());
    }

    void flush() { d_clock->push_silence(d_clock->span() - 1 - d_clock->delay()); }

    /// A sender's pause is the one tag that goes on, since no silence follows to push its burst
    /// out.
    void take(const float* samples, int count)
    {
        get_tags_in_window(d_tags, 0, 0, count, stream_tags::pause);
        if (!d_tags.empty())
            count = d_tags[0].offset - nitems_read(0) + 1;
        d_clock->push(samples, count);
        consume_each(count);
        if (d_tags.empty())
            return;
        flush();
        if (const auto ready = d_clock->available())
            add_item_tag(0, nitems_written(0) + ready - 1, stream_tags::pause, pmt::PMT_T);
    }

    std::vector<gr::tag_t> d_tags;
    mutable std::mutex d_mutex;
    dsp::impairments d_impairments;
    std::optional<dsp::resampler> d_clock;
    bool d_flushed = false;
};

} // namespace

line_channel::sptr line_channel::make(double sample_rate, const channel_options& options,
                                      std::uint32_t seed)
{
    return gnuradio::make_block_sptr<line_channel_impl>(sample_rate, options, seed);
}

} // namespace gr::nbplc
