// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/task.h"

#include "spec/limit_lines.h"
#include "spec/rates.h"

#include <algorithm>

namespace gr::nbplc::rules
{
namespace
{

using measure::band_a;
using measure::band_b;

// G.9901 ends here, and so does the search for emissions in a notch.
constexpr double highest_notch_hz = 535e3;
// The 9 kHz filters reach this far down, to find a signal in a record too short for 200 Hz.
constexpr double lowest_wide_filter_hz = 20e3;

std::vector<measure::bank_settings> banks_for(const tone_mask& mask,
                                              const std::vector<limit>& lines)
{
    const auto& plan = mask.plan();
    // The 100 Hz filters measure the bandwidth, wherever the plan has an in-band limit.
    const double band_top_hz = std::max(150e3, transition_span(plan, narrow_rbw_hz).stop_hz);
    const double zone_top_hz = std::max(150e3, transition_span(plan, wide_rbw_hz).stop_hz);
    std::vector<measure::bank_settings> banks{
        {band_a, narrow_rbw_hz, {3e3, zone_top_hz}},
        {band_b, wide_rbw_hz, {lowest_wide_filter_hz, highest_notch_hz}, false, {}, wide_rbw_hz},
        {band_a, 100, {3e3, band_top_hz}, true}};
    for (const auto& line : lines) {
        const auto span = measurable_span(line);
        if (line.rbw_hz == 0 || span.width_hz() <= 0)
            continue;
        auto bank = std::find_if(banks.begin(), banks.end(),
                                 [&](auto& known) { return known.rbw_hz == line.rbw_hz; });
        if (bank == banks.end())
            bank = banks.insert(bank, {line.rbw_hz < 1e3 ? band_a : band_b, line.rbw_hz, span});
        bank->span = hull(bank->span, span);
        bank->peak_only &= line.detector == detector::peak && line.evidence != evidence::user;
    }
    for (auto& bank : banks)
        bank.signal = live_ranges(mask);
    return banks;
}

} // namespace

frequency_range measurable_span(const limit& line)
{
    auto span = line.span();
    if (line.rule == rule_id::notch)
        span = {std::max(span.start_hz, 3e3), std::min(span.stop_hz, highest_notch_hz)};
    // Nearer to 0 Hz a filter would read DC and the mains.
    span.start_hz = std::max(span.start_hz, 2.2 * line.rbw_hz);
    return span;
}

std::string why_band_is_missing(const band_plan& plan, double sample_rate, frequency_range span)
{
    if (sample_rate < plan.minimum_rate_hz())
        return rate_too_low(plan, sample_rate);
    if (span.start_hz > plan.first_hz() - plan.spacing_hz() ||
        span.stop_hz < plan.last_hz() + plan.spacing_hz())
        return "the input or its correction curve does not span the band of " + plan.name;
    return "";
}

measure::measuring_task task_for(const tone_mask& mask, double sample_rate,
                                 const check_options& options)
{
    if (options.flat_to_hz > sample_rate / 2)
        throw std::invalid_argument("a recorder at " + format_rate(sample_rate) + " is flat to " +
                                    format_hz(sample_rate / 2) + " at most, not to " +
                                    format_hz(*options.flat_to_hz));
    const auto lines = limits(mask, options.limits);
    measure::measuring_task task{banks_for(mask, lines), {}};
    if (!options.as_recorded && !options.exact && !options.computed.value_or(false))
        for (auto& bank : task.banks)
            bank.gates_senders = !bank.peak_only;
    for (const auto& line : lines)
        if (line.rule == rule_id::total_level &&
            why_band_is_missing(mask.plan(), sample_rate, options.trusted_span()).empty())
            task.passband = {line.span().start_hz, std::min(line.span().stop_hz, sample_rate / 2)};
    return task;
}

} // namespace gr::nbplc::rules
