// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/waveform.h"

#include "rules/conditions.h"
#include "spec/units.h"

#include <fmt/ranges.h>

namespace gr::nbplc::rules
{

// Chosen: a x10 probe that nobody declared.
constexpr double low_level_db = 20;

std::vector<condition> waveform::conditions(const common_facts& all) const
{
    std::vector<condition> found;
    if (options.period)
        found.push_back({"looped", "The record of " + format_seconds(d_seen.seconds) +
                                       " was looped. A longer one may hold a higher peak."});
    if (is_sparse() && d_signal.occupied)
        found.push_back(
            {"low-duty",
             fmt::format("Frames take {:.2g} % of the time. They were judged {}.",
                         100 * d_seen.traffic.duty,
                         back_to_back() ? "as if they came back to back"
                                        : "as recorded, and would read higher back to back")});
    if (const auto about_senders = senders_condition())
        found.push_back(*about_senders);
    if (const auto level = facts.level_dbuv;
        level && (*level <= plan().default_level_dbuv - low_level_db ||
                  (is_far_from_the_modem(*level) && !options.on_network && !tones_are_flat())))
        found.push_back({"low-level",
                         fmt::format("The level is {:.0f} dB under the usual {:.0f} dBuV of {}. "
                                     "Is there an oscilloscope probe or an attenuator that was not "
                                     "declared, or a power line "
                                     "between the modem and the recorder?",
                                     plan().default_level_dbuv - *level, plan().default_level_dbuv,
                                     plan().name)});
    if (is_muffled(all))
        found.push_back({"disagree", "The signal is far weaker than in another input, so this "
                                     "one passes nothing. If it was taken behind a filter, give "
                                     "it a span or a transducer."});
    if (const auto about_tuning = tuning_condition())
        found.push_back(*about_tuning);
    if (options.volts_assumed && options.calibrated)
        found.push_back({"assumed-volts", "The input does not say that its numbers are volts. "
                                          "That was assumed."});
    return found;
}

bool waveform::tones_are_flat() const
{
    for (const auto& line : limits(mask, options.limits))
        if (line.rule == rule_id::flatness)
            return !(flatness(line).points[0].upper.margin_db < 0);
    return true;
}

std::optional<condition> waveform::senders_condition() const
{
    if (!d_has_several_senders || facts.senders_dbuv.empty())
        return std::nullopt;
    std::vector<std::string> levels;
    for (std::size_t n = 0; n < d_senders.size(); ++n) {
        if (d_senders[n].is_fragment)
            continue;
        std::vector<std::string> addresses;
        for (const auto& each : d_wide->activity.senders[n].payload_by_address)
            addresses.push_back(each.first);
        levels.push_back(fmt::format("{:.1f} dBuV", level_of_sender(n)));
        if (!addresses.empty())
            levels.back() += fmt::format(" (from {})", fmt::join(addresses, ", "));
    }
    return {{"senders",
             fmt::format("Frames came at {}. Each sender was judged by its own frames, and by "
                         "their peak if they were too few to settle a detector.",
                         fmt::join(levels, ", "))}};
}

std::optional<condition> waveform::tuning_condition() const
{
    if (!facts.frequency_offset_hz)
        return std::nullopt;
    if (seems_off_tune())
        return about_being_off_tune(*facts.frequency_offset_hz, d_seen.max_offset_hz);
    return about_retuning(*facts.frequency_offset_hz, d_seen.skipped_seconds);
}

} // namespace gr::nbplc::rules
