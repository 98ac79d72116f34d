// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/conditions.h"

#include "rules/presence.h"
#include "spec/units.h"

#include <gnuradio/nbplc/setting_names.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace gr::nbplc::rules
{

std::string describe_span(frequency_range span)
{
    const auto rounded = [](double hz) { return format_hz(std::stod(fmt::format("{:.4g}", hz))); };
    return rounded(span.start_hz) + " to " + rounded(span.stop_hz);
}

condition about_the_span(frequency_range covered)
{
    if (covered.width_hz() <= 0)
        return {"partial-span", "No part of the limit lines was judged."};
    return {"partial-span",
            fmt::format("The verdict covers only {}. The limit lines go further, and the modem "
                        "is not shown to meet them there.",
                        describe_span(covered))};
}

condition about_the_notch(double margin_db, double reading_dbuv, std::optional<double> limit_dbuv)
{
    auto text =
        fmt::format("We count a notch's 25 dB from the tones as they are sent, which gives a "
                    "margin of {:.1f} dB. The words of B.3 count from the tones' limit, ",
                    margin_db);
    if (!limit_dbuv)
        return {"notch-reading", text + "which is not known for this input, and may pass it."};
    return {"notch-reading",
            text + fmt::format("which gives +{:.1f} dB. {} notch={:.4g} judges by the words.",
                               *limit_dbuv - reading_dbuv, setting_name("limit"), *limit_dbuv)};
}

condition about_retuning(double offset_hz, double skipped_seconds)
{
    auto text = "The signal was heard " + describe_offset(offset_hz) +
                ". That was taken for the radios' error, and it was shifted back.";
    if (std::round(offset_hz) == 0)
        text = "The search for the radios' error found the signal within 1 Hz of its place.";
    if (skipped_seconds > 0)
        text +=
            " The " + format_seconds(skipped_seconds) + " before its first frame were not judged.";
    return {"retuned", text};
}

condition about_being_off_tune(double offset_hz, double max_offset_hz)
{
    const auto seems = "The band seems to lie " + describe_offset(offset_hz) + ". ";
    if (max_offset_hz == 0)
        return {"off-tune", seems +
                                "It was judged where it lies. If it came through radios, give "
                                "their complex samples with " +
                                setting_name("centre") + " or " + setting_name("max_offset") + "."};
    return {"off-tune", seems + "No frame was found within " +
                            format_hz(std::round(max_offset_hz)) +
                            ", so it was not judged. Correct " + setting_name("centre") + " or " +
                            setting_name("ppm") + ", or raise " + setting_name("max_offset") + "."};
}

condition about_dispute(const rule_result& rule, const disagreement& dispute)
{
    const auto where =
        std::isnan(dispute.frequency_hz) ? "" : " at " + format_hz(dispute.frequency_hz);
    return {"disagree", fmt::format("{} fails the rule {}{}, but {} passes it there. The failure "
                                    "counts; check both set-ups.",
                                    dispute.failing->options.name, rule.id, where,
                                    dispute.passing->options.name)};
}

condition about_overruling(const disagreement& dispute, unsigned fault)
{
    const auto over = fmt::format(
        "{} is over a limit near {}, where {} passes. That was taken for ",
        dispute.failing->options.name, format_hz(std::round(dispute.frequency_hz / 1e3) * 1e3),
        dispute.passing->options.name);
    if (fault == no_distortion)
        return {"distortion", over + "the recorder's own distortion."};
    return {"alias", over + "an alias of something at a higher frequency."};
}

condition about_conductors(const std::set<std::string>& names, const std::string& worst)
{
    return {"conductors",
            fmt::format("Each of {} was judged by itself. This is the worst result, that of {}.",
                        fmt::join(names, " and "), worst)};
}

condition about_leaving_out(const witness& input, const check_result& open)
{
    auto text = input.options.name +
                " cannot pass all that lies beyond the other inputs, and shows "
                "no new emission there, so it was left out";
    for (const auto& rule : open.rules)
        if (rule.result == outcome::inconclusive && rule.input == input.options.name)
            return {"left-out", text + ": " + rule.note + "."};
    return {"left-out", text + "."};
}

std::vector<condition> all_conditions(std::vector<condition> found,
                                      const std::vector<witness_ptr>& inputs,
                                      const common_facts& all, const check_options& options)
{
    for (const auto& input : inputs) {
        auto own = input->conditions(all);
        if (all.signal_shown && !input->band_missing.empty())
            own.push_back({"vouched",
                           "It cannot show the plan's signal, so you vouch that the modem "
                           "was sending."});
        // One scale for all would replace the stated units of the other inputs too.
        for (auto& [id, text] : own)
            if (id == "assumed-volts")
                text += inputs.size() > 1 ? " A scale of 1 in its [capture.input] confirms it."
                                          : " " + setting_name("scale") + " 1 confirms it.";
        for (auto& [id, text] : own)
            found.push_back({id, inputs.size() > 1 ? input->options.name + ": " + text : text});
    }
    if (options.guard_db > 0)
        found.push_back(
            {"guard", fmt::format("A reading within {:g} dB of a limit decides nothing.",
                                  options.guard_db)});
    std::vector<condition> once;
    for (const auto& each : found)
        if (std::none_of(once.begin(), once.end(),
                         [&](auto& other) { return other.text == each.text; }))
            once.push_back(each);
    return once;
}

} // namespace gr::nbplc::rules
