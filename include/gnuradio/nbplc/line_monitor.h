// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/input_facts.h>
#include <gnuradio/nbplc/verdict.h>
#include <gnuradio/sync_block.h>

#include <functional>

namespace gr::nbplc
{

struct interval_result {
    std::uint64_t number; ///< from 0
    std::uint64_t first_sample;
    std::uint64_t samples;
    bool last; ///< cut short by the end of the input, a stop or a lock
    /// As the result's verdict, but "idle" if the plan's signal is absent and all is under the
    /// lines, and always "inconclusive" if samples were lost.
    std::string verdict;
    check_result result;
    /// It is inconclusive only because the detectors are still rising. They go on into the next
    /// interval, so a later one that is decided speaks for this one too.
    bool settling = false;
    /// It holds a break, or the detectors may still be rising after one. A reading that is low then
    /// does not show that a violation has ended.
    bool near_a_break = false;
    check_options options{}; ///< as they were stated, with the facts of the input
    /// When its first sample was taken, in seconds since 1970 UTC, if the source has said.
    std::optional<double> start_time{};
    /// The first sample after the last gap in it that the source has tagged, if there is one.
    std::optional<std::uint64_t> resumed_at{};
    input_facts facts{}; ///< what the source has said
};

/// The mask checker without end: a verdict for each interval. The detectors run on from one
/// interval into the next, and only their maxima start afresh.
///
/// The "verdicts" port gives a dictionary an interval: interval, seconds, verdict, and if they
/// are known the worst rule's rule, margin_db and frequency_hz, headroom_db and
/// frequency_offset_hz. The "verdict" port gives a pair such as ("verdict" . "PASS").
class NBPLC_API line_monitor : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<line_monitor>;
    /// Runs in the block's thread. What it returns leaves the "events" port.
    using handler = std::function<std::vector<pmt::pmt_t>(const interval_result&)>;

    /// The latest history_seconds of input are kept for history(). Unless it `judges`, it only
    /// decodes frames, as a survey needs, and every interval is inconclusive.
    static sptr make(const tone_mask& mask, double sample_rate, const check_options& options = {},
                     double interval_seconds = 1, double history_seconds = 0, bool judges = true);

    /// Takes another mask while it runs, as does a dictionary on the "control" port. The rate must
    /// hold its plan. Throws std::invalid_argument, and keeps the old one, if it cannot work.
    /// The intervals up to a second after the change are inconclusive.
    virtual void set_mask(const tone_mask& mask) = 0;
    virtual tone_mask mask() const = 0;

    /// Whether the flowgraph has been started, and not stopped or locked since.
    virtual bool running() const = 0;
    /// How many samples it has taken. Any thread may ask.
    virtual std::uint64_t position() = 0;
    virtual void on_interval(handler handle) = 0;
    /// Those of these samples that are still kept: the number of the first, and the samples.
    virtual std::pair<std::uint64_t, std::vector<float>> history(std::uint64_t first,
                                                                 std::uint64_t count) = 0;
};

} // namespace gr::nbplc
