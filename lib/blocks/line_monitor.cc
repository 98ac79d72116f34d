// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/line_monitor.h>

#include "blocks/control.h"
#include "blocks/judged_stream.h"
#include "blocks/stream_end.h"
#include "blocks/verdict_ports.h"
#include "rules/live_verdict.h"
#include "rules/witness.h"
#include "spec/checks.h"

#include <atomic>
#include <mutex>

namespace gr::nbplc
{
namespace
{

constexpr double shortest_interval = 0.1, longest_interval = 3600;
constexpr double most_history_samples = 250e6;

check_options as_it_comes(check_options options)
{
    options.as_recorded = true;
    return options;
}

class line_monitor_impl : public line_monitor
{
public:
    line_monitor_impl(const tone_mask& mask, double sample_rate, const check_options& options,
                      double interval_seconds, double history_seconds, bool judges)
        : gr::sync_block("line_monitor", gr::io_signature::make(1, 1, sizeof(float)),
                         gr::io_signature::make(0, 0, 0)),
          d_stream(mask, sample_rate, as_it_comes(options), true, judges),
          d_mask(*this, mask, sample_rate, d_stream.approval()), d_verdicts(*this, "verdicts"),
          d_judges(judges)
    {
        ensure(interval_seconds >= shortest_interval && interval_seconds <= longest_interval,
               "the interval must be from 0.1 to 3600 s");
        ensure(history_seconds >= 0 && history_seconds * sample_rate <= most_history_samples,
               "the time kept around a violation must fit in 1 GB of memory");
        d_interval_samples = std::llround(interval_seconds * sample_rate);
        d_history.resize(std::ceil(history_seconds * sample_rate));
        message_port_register_out(d_events_port);
    }

    void set_mask(const tone_mask& mask) override { d_mask.set(mask); }
    tone_mask mask() const override { return d_mask.latest(); }

    bool running() const override { return d_running; }

    std::uint64_t position() override
    {
        const std::scoped_lock lock(d_mutex);
        return d_position;
    }

    void on_interval(handler handle) override
    {
        auto shared = handle ? std::make_shared<handler>(std::move(handle)) : nullptr;
        const std::scoped_lock lock(d_mutex);
        d_handler.swap(shared);
    }

    std::pair<std::uint64_t, std::vector<float>> history(std::uint64_t first,
                                                         std::uint64_t count) override
    {
        const std::scoped_lock lock(d_mutex);
        const auto start =
            std::max(first, d_position - std::min<std::uint64_t>(d_position, d_history.size()));
        std::vector<float> samples;
        for (auto n = start, end = std::min(first + count, d_position); n < end;) {
            const auto at = n % d_history.size(),
                       run = std::min<std::uint64_t>(end - n, d_history.size() - at);
            samples.insert(samples.end(), d_history.begin() + at, d_history.begin() + at + run);
            n += run;
        }
        return {start, samples};
    }

    int work(int available, gr_vector_const_void_star& input, gr_vector_void_star&) override
    {
        const auto* samples = static_cast<const float*>(input[0]);
        const auto count =
            std::min<std::uint64_t>(available, d_interval_start + d_interval_samples - d_position);
        follow_mask(seconds_on_their_way(*this, d_stream.sample_rate()));
        get_tags_in_window(d_tags, 0, 0, count);
        feed_with_tags(d_stream, samples, count, nitems_read(0), d_tags);
        remember(samples, count);
        if (d_position == d_interval_start + d_interval_samples) {
            // The sender may have been changed first, while these samples were measured.
            follow_mask(seconds_on_their_way(*this, d_stream.sample_rate()));
            report(false);
        }
        return count;
    }

    bool start() override
    {
        d_stream.note_start(d_input_ended);
        d_running = true;
        return true;
    }

    bool stop() override
    {
        d_running = false;
        d_input_ended = input_exhausted(*this);
        follow_mask(0);
        d_stream.finish(d_input_ended);
        report(true);
        return true;
    }

private:
    void follow_mask(double unsure_seconds)
    {
        if (const auto mask = d_mask.take_change())
            d_stream.change_mask(*mask, unsure_seconds);
    }

    void remember(const float* samples, std::size_t count)
    {
        const std::scoped_lock lock(d_mutex);
        for (std::size_t done = 0; done < count && !d_history.empty();) {
            const auto at = (d_position + done) % d_history.size();
            const auto run = std::min(count - done, d_history.size() - at);
            std::copy_n(samples + done, run, &d_history[at]);
            done += run;
        }
        // A capture shows a break as a gap, so that nothing is judged across it later either.
        if (const auto [first, end] = d_stream.left_out(); first && !d_history.empty())
            for (auto n = std::max(first, d_position);
                 n < std::min(std::max(end, first + 1), d_position + count); ++n)
                d_history[n % d_history.size()] = NAN;
        if (const auto gap = d_stream.last_gap(); gap && *gap >= d_position && !d_history.empty())
            d_history[*gap % d_history.size()] = NAN;
        d_position += count;
    }

    void report(bool last)
    {
        auto seen = d_stream.observe(last);
        const bool broken = d_stream.is_broken(), cut_short = last && !d_input_ended;
        const bool incomplete = seen.incomplete;
        const bool started_over = seen.skipped_seconds > 0 || broken;
        if (started_over)
            d_signal_seconds = 0;
        // The detectors have been settling on this signal since before the interval.
        seen.traffic.since_seconds += d_signal_seconds;
        const double signal_seconds = seen.traffic.since_seconds;
        auto result = d_stream.verdict_on(std::move(seen))();
        const auto verdict = d_judges ? rules::live_verdict(result, broken) : "inconclusive";
        const auto samples = d_position - d_interval_start;
        interval_result interval{d_number++, d_interval_start, samples, last, verdict, {}};
        interval.result = std::move(result);
        d_stream.restart();
        interval.settling = interval.verdict == "inconclusive" && !interval.result.gaps &&
                            !incomplete &&
                            (started_over || cut_short || rules::is_settling(interval.result));
        const auto resumed_at = d_stream.left_out().second;
        const auto settled_at = resumed_at + settling_seconds * d_stream.sample_rate();
        interval.near_a_break = cut_short || (resumed_at && d_interval_start < settled_at);
        interval.options = d_stream.options();
        interval.facts = d_stream.facts();
        if (const auto gap = d_stream.last_gap(); gap && *gap >= d_interval_start)
            interval.resumed_at = gap;
        interval.start_time = d_stream.time_of(d_interval_start);
        // What the detectors hold of a signal in the wrong place must not fail a later interval.
        if (d_judges && interval.result.witnesses[0]->mistuned)
            d_stream.start_over();
        d_signal_seconds = interval.result.signal_found ? signal_seconds : 0;
        d_interval_start = d_position;
        if (interval.samples && d_judges)
            publish(interval);

        std::unique_lock lock(d_mutex);
        const auto handle = d_handler;
        lock.unlock();
        try {
            for (const auto& event : handle ? (*handle)(interval) : std::vector<pmt::pmt_t>())
                message_port_pub(d_events_port, event);
        } catch (const std::exception& error) {
            d_logger->error("the interval's handler failed: {}", error.what());
        }
    }

    void publish(const interval_result& interval)
    {
        auto facts = pmt::make_dict();
        facts = pmt::dict_add(facts, pmt::mp("interval"), pmt::from_uint64(interval.number));
        facts = pmt::dict_add(facts, pmt::mp("seconds"),
                              pmt::from_double(d_position / d_stream.sample_rate()));
        d_verdicts.publish(interval.verdict, interval.result, facts);
    }

    const pmt::pmt_t d_events_port = pmt::mp("events");
    judged_stream d_stream;
    changing_mask d_mask;
    verdict_ports d_verdicts;
    const bool d_judges;
    std::vector<gr::tag_t> d_tags;
    std::uint64_t d_interval_samples, d_interval_start = 0, d_number = 0;
    double d_signal_seconds = 0;
    bool d_input_ended = false;
    std::atomic<bool> d_running{false};

    std::mutex d_mutex; // for what other threads reach
    std::shared_ptr<handler> d_handler;
    std::vector<float> d_history;
    std::uint64_t d_position = 0;
};

} // namespace

line_monitor::sptr line_monitor::make(const tone_mask& mask, double sample_rate,
                                      const check_options& options, double interval_seconds,
                                      double history_seconds, bool judges)
{
    return gnuradio::make_block_sptr<line_monitor_impl>(mask, sample_rate, options,
                                                        interval_seconds, history_seconds, judges);
}

} // namespace gr::nbplc
