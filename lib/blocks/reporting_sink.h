// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/stream_end.h"
#include "blocks/stream_tags.h"

#include <gnuradio/nbplc/display_axis.h>
#include <gnuradio/sync_block.h>

#include <cmath>
#include <functional>
#include <mutex>

namespace gr::nbplc
{

/// A measuring block that reports after each second of its input, and at the end.
template <typename Stream, typename Result>
class reporting_sink : virtual public gr::sync_block
{
public:
    bool check_topology(int, int outputs) override
    {
        set_output_multiple(outputs ? display_axis::copies : 1);
        return true;
    }

    bool start() override
    {
        const std::scoped_lock lock(d_mutex);
        d_stream.note_start(d_end.start_again());
        return true;
    }

    /// An exception must not leave it, since it runs in a destructor.
    bool stop() override
    {
        try {
            if (const auto handle = std::atomic_load(&d_on_finish); handle && *handle)
                (*handle)(result_so_far());
        } catch (const std::exception& error) {
            d_logger->error("the result's handler failed: {}", error.what());
        }
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = stream_end::items_required(*this);
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override
    {
        const auto take = [&](int first, int count) {
            get_tags_in_window(d_tags, 0, first, first + count);
            const auto* samples = static_cast<const float*>(input[0]) + first;
            const std::scoped_lock lock(d_mutex);
            before_samples();
            feed_with_tags(d_stream, samples, count, nitems_read(0) + first, d_tags);
            d_position += count;
        };
        const auto due = (d_position / d_second + 1) * d_second;
        const bool last = d_end.advance(*this, available[0], take, due - d_position);
        if (last || d_position == due)
            report(d_position / d_stream.sample_rate(), last, output);
        return WORK_CALLED_PRODUCE;
    }

    /// general_work() takes its place, since outputs are far fewer than inputs.
    int work(int, gr_vector_const_void_star&, gr_vector_void_star&) final { return WORK_DONE; }

protected:
    using finish_handler = std::function<void(const Result&)>;

    /// Takes the stream's own arguments.
    template <typename... Arguments>
    explicit reporting_sink(const Arguments&... arguments)
        : d_stream(arguments...), d_second(std::llround(d_stream.sample_rate()))
    {
        set_fixed_rate(false);
        set_tag_propagation_policy(TPP_DONT);
    }

    bool input_ended() const { return d_end.ended(); }
    void set_finish_handler(finish_handler handle)
    {
        std::atomic_store(&d_on_finish, std::make_shared<finish_handler>(std::move(handle)));
    }

    virtual Result result_so_far() = 0;
    /// It is called with the lock held.
    virtual void before_samples() {}
    /// It calls give() for each stream output that it has something for.
    virtual void report(double seconds, bool last, gr_vector_void_star& output) = 0;

    void give(gr_vector_void_star& output, std::size_t port, const std::vector<float>& item)
    {
        if (port >= output.size())
            return;
        auto* out = static_cast<float*>(output[port]);
        for (int copy = 0; copy < display_axis::copies; ++copy)
            out = std::copy(item.begin(), item.end(), out);
        produce(port, display_axis::copies);
    }

    std::mutex d_mutex; // for the stream
    Stream d_stream;

private:
    std::shared_ptr<finish_handler> d_on_finish;
    const std::uint64_t d_second;
    std::uint64_t d_position = 0;
    stream_end d_end;
    std::vector<gr::tag_t> d_tags;
};

} // namespace gr::nbplc
