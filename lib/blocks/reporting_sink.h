// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/stream_end.h"

#include <gnuradio/nbplc/display_axis.h>
#include <gnuradio/sync_block.h>

#include <cmath>

namespace gr::nbplc
{

/// A measuring block that reports after each second of its input, and at the end.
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
        note_start(d_end.start_again());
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
            take_samples(static_cast<const float*>(input[0]) + first, count, nitems_read(0) + first,
                         d_tags);
            d_position += count;
        };
        const auto due = (d_position / d_second + 1) * d_second;
        const bool last = d_end.advance(*this, available[0], take, due - d_position);
        if (last || d_position == due)
            report(d_position / d_sample_rate, last, output);
        return WORK_CALLED_PRODUCE;
    }

    /// general_work() takes its place, since outputs are far fewer than inputs.
    int work(int, gr_vector_const_void_star&, gr_vector_void_star&) final { return WORK_DONE; }

protected:
    explicit reporting_sink(double sample_rate)
        : d_sample_rate(sample_rate), d_second(std::max(1LL, std::llround(sample_rate)))
    {
        set_fixed_rate(false);
        set_tag_propagation_policy(TPP_DONT);
    }

    bool input_ended() const { return d_end.ended(); }
    virtual void note_start(bool had_ended) = 0;
    virtual void take_samples(const float* samples, std::size_t count, std::uint64_t first_offset,
                              std::vector<gr::tag_t>& tags) = 0;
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

private:
    const double d_sample_rate;
    const std::uint64_t d_second;
    std::uint64_t d_position = 0;
    stream_end d_end;
    std::vector<gr::tag_t> d_tags;
};

} // namespace gr::nbplc
