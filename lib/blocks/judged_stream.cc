// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/judged_stream.h"

#include "rules/task.h"
#include "rules/witness.h"
#include "spec/units.h"

namespace gr::nbplc
{
namespace
{

// Of the tones' spacing. A signal that is off by less decodes, and reads as it should.
constexpr double harmless_offset_share = 0.02;
// One sender's frames differ by their drift and the error of their estimates, which is far less.
constexpr double same_sender_hz = 100;

check_result without_a_verdict(const tone_mask& mask, measure::observation seen)
{
    check_result result;
    result.mask = mask;
    result.seconds = seen.seconds;
    result.clipped = seen.clipped;
    result.gaps = seen.gaps;
    result.frames = std::move(seen.frames);
    result.frequency_offset_hz = seen.offset_hz;
    return result;
}

} // namespace

judged_stream::judged_stream(const tone_mask& mask, double sample_rate,
                             const check_options& options, bool live, bool judges)
    : measured_stream(sample_rate, options), d_mask(mask), d_live(live), d_judges(judges)
{
    judged_stream::make_meter(options);
    options.validate();
}

void judged_stream::make_meter(const check_options& options)
{
    d_checkpoint.reset();
    const auto task = d_judges ? rules::task_for(d_mask, d_sample_rate, options)
                               : measure::measuring_task{{}, std::nullopt, true};
    d_meter = std::make_unique<measure::mask_meter>(d_mask, d_sample_rate, task, options);
    if (d_tuning && d_tuning->offset_hz)
        d_meter->note_shift(*d_tuning->offset_hz);
}

void judged_stream::keep_verdict()
{
    if (d_position > std::max({d_restarted_at, d_meter_started_at, d_measured_from}))
        keep_if_failure(observe(false));
}

void judged_stream::checkpoint()
{
    // Only a live radio is retuned.
    if (d_facts.recorded || !d_facts.span || d_position <= d_measured_from || d_earlier_failure)
        return;
    if (auto earlier = std::exchange(d_checkpoint, observe(false)))
        keep_if_failure(std::move(*earlier));
}

void judged_stream::keep_if_failure(measure::observation seen)
{
    if (auto so_far = verdict_on(std::move(seen))(); so_far.verdict == outcome::fail)
        d_earlier_failure = std::move(so_far);
}

void judged_stream::change_mask(const tone_mask& mask, double unsure_seconds)
{
    leave_out(unsure_seconds);
    d_mask = mask;
    d_mask_changed = is_broken();
    d_strongest = {};
    d_earlier_failure.reset();
    start_over();
    d_clipped = d_skipped_part_of_a_file = false;
}

std::function<void(const tone_mask&)> judged_stream::approval() const
{
    return [rate = d_sample_rate, options = d_stated, judges = d_judges](const tone_mask& mask) {
        judged_stream(mask, rate, options, false, judges);
    };
}

std::optional<condition> judged_stream::about_breaks() const
{
    if (!is_broken())
        return std::nullopt;
    std::string rest = "Nothing was judged across that, and some samples may have been missed.";
    if (d_meter_started_at > d_restarted_at || d_mask_changed)
        rest = "Only what came after " + format_seconds(d_meter_started_at / d_sample_rate) +
               " was judged.";
    if (d_mask_changed)
        return {{"mask-changed", "The mask was changed while the signal ran. " + rest}};
    return {{"break", "The flowgraph was stopped, locked, retuned or given another source while "
                      "the signal ran. " +
                          rest}};
}

std::function<check_result()> judged_stream::verdict_on(measure::observation seen) const
{
    if (!d_judges)
        return [result = without_a_verdict(d_mask, std::move(seen))] { return result; };
    return [mask = d_mask, options = options(), seen = std::move(seen), live = d_live,
            breaks = about_breaks(),
            earlier = is_broken() ? d_earlier_failure : std::nullopt]() mutable {
        auto result = rules::judge(mask, options,
                                   {rules::waveform_witness(mask, options, std::move(seen), live)});
        if (earlier && result.verdict != outcome::fail) {
            result = std::move(*earlier);
            breaks = {"break", "This failure is from before the flowgraph was stopped, locked or "
                               "retuned. What came later does not undo it."};
            auto& said = result.conditions;
            said.erase(std::remove_if(said.begin(), said.end(),
                                      [](const auto& each) { return each.id == "break"; }),
                       said.end());
        }
        if (breaks)
            result.conditions.push_back(*breaks);
        return result;
    };
}

void judged_stream::note_tuning(const tuning_tag& tag)
{
    // Until the first frame was placed, the end of the one before it was measured in a wrong place.
    const bool was_lost = d_tuning && d_tuning->max_offset_hz > 0 && !d_tuning->offset_hz;
    const double harmless_hz = harmless_offset_share * d_mask.plan().spacing_hz();
    measured_stream::note_tuning(tag);
    if (was_lost && std::abs(tag.offset_hz.value_or(0)) > harmless_hz)
        start_over();
    if (!tag.offset_hz)
        return;
    d_meter->note_shift(*tag.offset_hz);
    if (tag.power > 0)
        note_frame(*tag.offset_hz, tag.power);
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
    seen.gaps = gaps();
    seen.clipped = clipped();
    seen.incomplete = d_skipped_part_of_a_file;
    for (auto& frame : seen.frames.kept)
        frame.start_sample += d_meter_started_at;
    if (d_meter_started_at > std::max(d_restarted_at, d_measured_from))
        seen.skipped_seconds = (d_meter_started_at - d_restarted_at) / d_sample_rate;
    seen.came_through_radios = d_tuning.has_value();
    seen.max_offset_hz = d_facts.max_offset_hz;
    if (d_tuning)
        seen.offset_hz =
            d_strongest.frames ? d_strongest.sum_hz / d_strongest.frames : d_tuning->offset_hz;
    return seen;
}

void judged_stream::restart()
{
    d_meter->restart();
    d_strongest = {};
    d_restarted_at = d_position;
    d_broken = d_position < d_measured_from;
    d_mask_changed &= is_broken();
    d_earlier_gaps = 0;
    d_clipped = d_skipped_part_of_a_file = false;
    d_earlier_failure.reset();
}

} // namespace gr::nbplc
