// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/stream_tags.h"
#include "measure/instrument.h"

namespace gr::nbplc
{

/// The input of a measuring block, as a consumer for feed_with_tags(). Here alone the facts in its
/// tags meet what the user stated, and here alone a break is handled.
///
/// No filter reaches across a break, and what may still belong to the time before is left out. The
/// instrument keeps its readings, unless the facts have changed or the last readings may be wrong.
class measured_stream
{
public:
    virtual ~measured_stream() = default;

    void feed(const float* samples, std::size_t count);
    void note_gap();
    void note_clipping() { d_clipped = true; }
    void note_input(const gr::tag_t& tag, float sample);
    virtual void note_tuning(const tuning_tag& tag);
    /// With seconds to leave out, it is a change that the other end may have made a moment earlier.
    void note_break(double unsure_seconds);
    /// For a block's start(). `had_ended` says that the last run reached the end of its input.
    void note_start(bool had_ended);

    /// As they were stated, with the facts of the input.
    const check_options& options() const { return d_options; }
    const input_facts& facts() const { return d_facts; }
    double sample_rate() const { return d_sample_rate; }
    std::uint64_t gaps() { return d_earlier_gaps + meter().gaps(); }
    bool clipped() { return d_clipped || meter().clipped(); }
    /// Where the latest break was, and where measuring goes on. Both are 0 before the first.
    std::pair<std::uint64_t, std::uint64_t> left_out() const
    {
        return {d_broken_at, d_measured_from};
    }
    /// The first sample after the latest gap that was tagged.
    std::optional<std::uint64_t> last_gap() const { return d_last_gap; }
    /// When a sample was taken, in seconds since 1970 UTC, if the source has said.
    std::optional<double> time_of(std::uint64_t position) const;

    /// Forgets all that was measured, even what the detectors hold.
    void start_over();

protected:
    measured_stream(double sample_rate, const check_options& stated);

    virtual measure::instrument& meter() = 0;
    virtual void make_meter(const check_options& options) = 0;
    /// Called at a break that leaves the readings so far true.
    virtual void keep_verdict() {}
    /// Marks a break here, and leaves the meter as it is.
    void leave_out(double seconds);

    const double d_sample_rate;
    const check_options d_stated;
    input_facts d_facts;
    std::optional<tuning_tag> d_tuning;
    std::uint64_t d_position = 0, d_meter_started_at = 0, d_measured_from = 0;
    std::uint64_t d_earlier_gaps = 0; // those of meters that are gone
    bool d_broken = false, d_clipped = false, d_skipped_part_of_a_file = false;

private:
    void follow_facts();

    check_options d_options;
    input_tags d_tags;
    std::optional<std::uint64_t> d_last_gap;
    std::optional<double> d_time_at_zero; // until a gap or a break loses count of the time
    std::uint64_t d_broken_at = 0, d_run_started_at = 0;
    bool d_facts_are_current = true;
};

} // namespace gr::nbplc
