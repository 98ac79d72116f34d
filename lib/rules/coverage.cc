// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/coverage.h"

#include "rules/conditions.h"
#include "spec/limit_lines.h"

#include <algorithm>

namespace gr::nbplc::rules
{
namespace
{

// Derived: a filter tuned to the last point of an input still reads so far beyond it, within 1.5
// dB.
constexpr double reach_bandwidths = 0.25;

// Stretches of one rule that touch share an entry, but each filter that is missed has its own.
void enter(std::vector<rule_result>& rules, const rule_result& rule)
{
    const auto span = rule.line.span();
    for (auto& other : rules) {
        if (other.id == rule.id && other.note == rule.note &&
            (rule.result == outcome::not_assessed || other.line.rbw_hz == rule.line.rbw_hz) &&
            span.start_hz <= other.line.span().stop_hz &&
            other.line.span().start_hz <= span.stop_hz) {
            const auto both = other.stretches[0].span = hull(span, other.line.span());
            other.line.points = {{both.start_hz, NAN}, {both.stop_hz, NAN}};
            return;
        }
    }
    rules.push_back(rule);
}

} // namespace

rule_result unmeasured(const limit& line, outcome result, obstacle why, std::string note)
{
    rule_result rule;
    rule.id = line.rule;
    rule.result = result;
    rule.line = line;
    rule.note = std::move(note);
    rule.stretches = {{line.span(), result, "", why}};
    return rule;
}

void coverage::note(const limit& line, const merged& decided)
{
    const bool reached = decided.reach.width_hz() > 0;
    for (const auto& each : decided.rule.stretches)
        if (each.result == outcome::not_assessed &&
            (!reached || each.span.width_hz() > reach_bandwidths * line.rbw_hz))
            d_unreached.push_back({*crop(line, each.span), !reached});
    if (decided.rule.reading_db && reached)
        d_account.covered = hull(d_account.covered, decided.reach);
    d_reach = hull(d_reach, decided.reach);
}

void coverage::leave_out(const limit& part, const char* why)
{
    enter(d_account.rules, unmeasured(part, outcome::not_assessed, obstacle::none, why));
}

/// A computed signal has nothing beyond its own span.
bool coverage::is_empty(const limit& line) const
{
    if (d_exact && d_principal.band_missing.empty())
        return true;
    return std::any_of(d_inputs.begin(), d_inputs.end(), [&](const auto& input) {
        const double top_hz = input->all_there_is.stop_hz - line.rbw_hz;
        if (line.span().stop_hz <= input->all_there_is.start_hz)
            return true;
        return line.span().start_hz >= top_hz - 1 &&
               input->options.trusted_span().stop_hz >= top_hz;
    });
}

coverage::account coverage::close() const
{
    auto closed = d_account;
    const auto& plan = d_principal.mask.plan();
    const auto& missing = d_principal.band_missing;
    for (const auto& [line, whole_line] : d_unreached) {
        const bool in_the_band = overlap(line.span(), {plan.first_hz(), plan.last_hz()});
        // The filters of two bandwidths stop at slightly different frequencies.
        const bool a_hole =
            overlap(line.span(), {d_reach.start_hz + line.rbw_hz, d_reach.stop_hz - line.rbw_hz});
        const bool empty = is_empty(line);
        closed.is_partial |= !empty;
        if (empty || !(whole_line || in_the_band || a_hole || d_has_required_span))
            enter(closed.rules,
                  unmeasured(line, outcome::not_assessed, empty ? obstacle::none : obstacle::span,
                             outside_the_span));
        else
            enter(closed.rules, unmeasured(line, outcome::inconclusive, obstacle::span,
                                           in_the_band && !missing.empty()
                                               ? missing
                                               : "no input reaches " + describe_span(line.span())));
    }
    return closed;
}

} // namespace gr::nbplc::rules
