// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/live_verdict.h"

#include "rules/witness.h"

#include <algorithm>

namespace gr::nbplc::rules
{
namespace
{

bool all_under_the_lines(const check_result& result)
{
    return std::none_of(result.rules.begin(), result.rules.end(), [](const auto& rule) {
        return rule.result != outcome::not_assessed && rule.margin_db.value_or(0) < 0 &&
               rule.id != rule_id::output_capability;
    });
}

} // namespace

const char* name_of(outcome verdict)
{
    if (verdict == outcome::pass)
        return "pass";
    return verdict == outcome::fail ? "fail" : "inconclusive";
}

std::string live_verdict(const check_result& result, bool has_a_break)
{
    // Only a failure in the part that was judged speaks for all of a broken interval.
    if (result.gaps || (has_a_break && result.verdict != outcome::fail))
        return "inconclusive";
    if (result.verdict != outcome::inconclusive)
        return name_of(result.verdict);
    const auto& input = *result.witnesses[0];
    const bool absent = !result.signal_found && !input.unplaced && input.band_missing.empty();
    return absent && !result.clipped && all_under_the_lines(result) ? "idle" : "inconclusive";
}

bool is_settling(const check_result& result)
{
    bool settling = false;
    for (const auto& rule : result.rules) {
        for (const auto& each : rule.stretches) {
            // A signal that has only just started may be too short to recognise. Each open stretch
            // has a rim that only droop keeps open.
            if (each.result == outcome::inconclusive && each.obstacle != obstacle::settling &&
                each.obstacle != obstacle::signal && each.obstacle != obstacle::droop)
                return false;
            settling |= each.obstacle == obstacle::settling;
        }
    }
    return settling;
}

} // namespace gr::nbplc::rules
