// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/judged_stream.h"

#include "rules/judge.h"
#include "rules/task.h"

namespace gr::nbplc
{
namespace
{

// Of the tones' spacing. A signal that is off by less decodes, and reads as it should.
constexpr double harmless_offset_share = 0.02;
// One sender's frames differ by their drift and the error of their estimates, which is far less.
constexpr double same_sender_hz = 100;

} // namespace

judged_stream::judged_stream(const tone_mask& mask, double sample_rate,
                             const check_options& options)
    : d_mask(mask), d_sample_rate(sample_rate), d_given_options(options), d_options(options)
{
    start_over();
    rules::validate(options);
}

void judged_stream::feed(const float* samples, std::size_t count)
{
    d_meter->feed(samples, count);
    d_position += count;
}

void judged_stream::note_tuning(const tuning_tag& tag)
{
    // Until the first frame was placed, the end of the one before it was measured in a wrong place.
    const bool was_lost = d_tuning && d_tuning->max_offset_hz > 0 && !d_tuning->offset_hz;
    const double harmless_hz = harmless_offset_share * d_mask.plan().spacing_hz();
    const bool was_misplaced = was_lost && std::abs(tag.offset_hz.value_or(0)) > harmless_hz;
    d_tuning = tag;
    if (narrow_to(tag.span) || was_misplaced)
        start_over();
    if (!tag.offset_hz)
        return;
    d_meter->note_shift(*tag.offset_hz);
    if (tag.power > 0)
        note_frame(*tag.offset_hz, tag.power);
}

/// Returns whether that changes the span.
bool judged_stream::narrow_to(frequency_range span)
{
    const auto before = d_options.span;
    const auto given = d_given_options.span.value_or(span);
    d_options.span = {std::max(given.start_hz, span.start_hz),
                      std::min(given.stop_hz, span.stop_hz)};
    d_options.flat_to_hz =
        std::min(d_given_options.flat_to_hz.value_or(span.stop_hz), span.stop_hz);
    return !before || before->start_hz != d_options.span->start_hz ||
           before->stop_hz != d_options.span->stop_hz;
}

void judged_stream::note_frame(double offset_hz, double power)
{
    if (std::abs(offset_hz - d_strongest.latest_hz) > same_sender_hz) {
        if (power < d_strongest.power)
            return;
        d_strongest = {};
    }
    d_strongest = {std::max(power, d_strongest.power), offset_hz, d_strongest.sum_hz + offset_hz,
                   d_strongest.frames + 1};
}

measure::observation judged_stream::observe(bool to_the_end)
{
    auto seen = d_meter->observe(to_the_end);
    seen.gaps += d_earlier_gaps;
    for (auto& frame : seen.frames.kept)
        frame.start_sample += d_meter_started_at;
    if (d_meter_started_at > d_restarted_at)
        seen.skipped_seconds = (d_meter_started_at - d_restarted_at) / d_sample_rate;
    if (d_tuning) {
        seen.max_offset_hz = d_tuning->max_offset_hz;
        seen.offset_hz =
            d_strongest.frames ? d_strongest.sum_hz / d_strongest.frames : d_tuning->offset_hz;
    }
    return seen;
}

void judged_stream::restart()
{
    d_meter->restart();
    d_strongest = {};
    d_restarted_at = d_position;
    d_earlier_gaps = 0;
}

void judged_stream::start_over()
{
    if (d_meter)
        d_earlier_gaps += d_meter->gaps();
    d_meter = std::make_unique<measure::mask_meter>(
        d_mask, d_sample_rate, rules::task_for(d_mask, d_sample_rate, d_options), d_options);
    d_meter_started_at = d_position;
    if (d_tuning && d_tuning->offset_hz)
        d_meter->note_shift(*d_tuning->offset_hz);
}

} // namespace gr::nbplc
