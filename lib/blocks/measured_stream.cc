// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/measured_stream.h"

#include <tuple>

namespace gr::nbplc
{
namespace
{

// A stop empties the buffers, but not the filters upstream, which then ring for their length. The
// longest of ours, for shaping, takes under half of this.
constexpr double restart_ringing_seconds = 0.05;

// Far more than any buffers hold, so that no tag can end the measuring for good.
constexpr double longest_unsure_seconds = 60;

// A stock block may delay a source's first tag, or drop it. The File Source repeats it far sooner.
constexpr double latest_first_tag_seconds = 1;

/// Of what a tag can change, those that decide what is measured.
auto filter_fields(const check_options& options)
{
    const auto span = options.trusted_span();
    return std::tuple(span.start_hz, span.stop_hz, options.period);
}

/// All that a tag can change.
auto input_fields(const check_options& options)
{
    return std::tuple(filter_fields(options), options.flat_to_hz, options.full_scale,
                      options.calibrated, options.volts_assumed, options.computed);
}

} // namespace

measured_stream::measured_stream(double sample_rate, const check_options& stated)
    : d_sample_rate(sample_rate), d_stated(stated), d_options(stated)
{
}

void measured_stream::feed(const float* samples, std::size_t count)
{
    const auto unsure =
        std::min<std::uint64_t>(count, std::max(d_measured_from, d_position) - d_position);
    d_position += unsure;
    if (unsure == count)
        return;
    follow_facts();
    meter().feed(samples + unsure, count - unsure);
    d_position += count - unsure;
}

void measured_stream::note_gap()
{
    meter().note_gap();
    d_last_gap = d_position;
    d_time_at_zero.reset();
}

void measured_stream::note_input(const gr::tag_t& tag, float sample)
{
    if (const auto time = d_tags.note(tag, sample).start_time)
        d_time_at_zero = *time - d_position / d_sample_rate;
    d_facts_are_current = false;
}

void measured_stream::note_tuning(const tuning_tag& tag)
{
    d_tuning = tag;
    d_facts_are_current = false;
}

void measured_stream::note_break(double unsure_seconds)
{
    if (!(unsure_seconds > 0)) {
        keep_verdict();
        return leave_out(0);
    }
    leave_out(std::min(unsure_seconds, longest_unsure_seconds));
    if (d_position > d_meter_started_at)
        start_over();
}

void measured_stream::leave_out(double seconds)
{
    // Before the first sample, nothing is on its way.
    if (d_position == 0)
        return;
    const auto next = std::max(d_position, d_measured_from);
    const std::uint64_t unsure = seconds * d_sample_rate;
    d_broken = true;
    d_broken_at = d_position;
    d_measured_from = std::max(next, d_position + unsure);
    if (d_position > d_meter_started_at)
        meter().skip(d_measured_from - next);
    else
        d_meter_started_at = d_measured_from;
}

void measured_stream::note_start(bool had_ended)
{
    keep_verdict();
    leave_out(had_ended ? 0 : restart_ringing_seconds);
    d_skipped_part_of_a_file |= d_facts.recorded && !had_ended;
    d_run_started_at = d_position;
    d_time_at_zero.reset();
    // The flowgraph may have other sources now, and each of ours speaks again.
    d_tags.clear();
    d_tuning.reset();
    d_facts_are_current = false;
}

void measured_stream::follow_facts()
{
    if (std::exchange(d_facts_are_current, true))
        return;
    d_facts = d_tags.facts(d_sample_rate).value_or(input_facts{});
    // A source may also say this much in a "tuning" tag alone.
    if (d_tuning && !d_facts.span) {
        d_facts.span = d_tuning->span;
        d_facts.flat_to_hz = d_tuning->span.stop_hz;
        d_facts.max_offset_hz = d_tuning->max_offset_hz;
        d_facts = d_facts.at_rate(d_sample_rate);
    }
    auto merged = d_facts.applied_to(d_stated);
    if (input_fields(merged) == input_fields(d_options))
        return;
    // Facts that come a little late hold for the samples before them too.
    const bool is_early = d_position - d_run_started_at < latest_first_tag_seconds * d_sample_rate;
    const bool has_begun = d_position > std::max(d_measured_from, d_run_started_at);
    const bool keeps_meter = has_begun && is_early && d_meter_started_at >= d_run_started_at &&
                             filter_fields(merged) == filter_fields(d_options);
    if (has_begun && !is_early)
        keep_verdict();
    d_options = std::move(merged);
    if (keeps_meter)
        return;
    if (has_begun)
        leave_out(0);
    start_over();
}

void measured_stream::start_over()
{
    d_earlier_gaps = gaps();
    d_clipped = clipped();
    d_meter_started_at = std::max(d_position, d_measured_from);
    // A source marks its own clipping, which stays true whatever gain comes after it.
    auto options = d_options;
    options.full_scale = d_stated.full_scale;
    make_meter(options);
}

std::optional<double> measured_stream::time_of(std::uint64_t position) const
{
    if (!d_time_at_zero)
        return std::nullopt;
    return *d_time_at_zero + position / d_sample_rate;
}

} // namespace gr::nbplc
