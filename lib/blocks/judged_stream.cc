// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/judged_stream.h"

#include "rules/judge.h"
#include "rules/task.h"
#include "spec/units.h"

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
    options.validate();
}

void judged_stream::feed(const float* samples, std::size_t count)
{
    const auto left_out =
        std::min<std::uint64_t>(count, std::max(d_judged_from, d_position) - d_position);
    d_meter->feed(samples + left_out, count - left_out);
    d_position += count;
}

void judged_stream::change_mask(const tone_mask& mask, std::uint64_t unjudged_samples)
{
    d_mask = mask;
    // Before the start, nothing is on its way.
    d_mask_changed = d_position > 0;
    d_judged_from = d_mask_changed ? d_position + unjudged_samples : 0;
    d_strongest = {};
    start_over();
}

std::function<void(const tone_mask&)> judged_stream::approval() const
{
    return [rate = d_sample_rate, options = d_given_options](const tone_mask& mask) {
        judged_stream(mask, rate, options);
    };
}

std::function<check_result()> judged_stream::verdict_on(measure::observation seen, bool live) const
{
    std::optional<condition> change;
    if (d_mask_changed)
        change = {"mask-changed",
                  "The mask was changed while the signal ran. Only what came after " +
                      format_seconds(d_judged_from / d_sample_rate) + " was judged."};
    return [mask = d_mask, options = d_options, seen = std::move(seen), live, change]() mutable {
        auto result = rules::judge(mask, options,
                                   {rules::waveform_witness(mask, options, std::move(seen), live)});
        if (change)
            result.conditions.push_back(*change);
        return result;
    };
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
    if (d_meter_started_at > std::max(d_restarted_at, d_judged_from))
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
    d_mask_changed = d_position < d_judged_from;
    d_earlier_gaps = 0;
}

void judged_stream::start_over()
{
    if (d_meter)
        d_earlier_gaps += d_meter->gaps();
    d_meter = std::make_unique<measure::mask_meter>(
        d_mask, d_sample_rate, rules::task_for(d_mask, d_sample_rate, d_options), d_options);
    d_meter_started_at = std::max(d_position, d_judged_from);
    if (d_tuning && d_tuning->offset_hz)
        d_meter->note_shift(*d_tuning->offset_hz);
}

} // namespace gr::nbplc
