#include "measure/assessment.h"

#include "spec/limit_lines.h"

#include <algorithm>
#include <cmath>

namespace gr::nbplc::measure
{
namespace
{

bool in_fcc_band(const band_plan& plan)
{
    return plan.region == region::fcc || plan.region == region::arib;
}

/// Output levels are defined between line and neutral, but EN 50065-1's disturbance limits, and
/// the lines that users bring, at a port.
bool is_line_to_neutral(const limit& line, const band_plan& plan)
{
    for (const char* level :
         {rule_id::in_band, rule_id::total_level, rule_id::output_capability, rule_id::notch})
        if (line.rule == level)
            return !line.relative;
    return in_fcc_band(plan) &&
           (line.rule == rule_id::out_of_band || line.rule == rule_id::transition);
}

} // namespace

rule_result unmeasured(const limit& line, outcome result, std::string note)
{
    rule_result rule;
    rule.id = line.rule;
    rule.result = result;
    rule.line = line;
    rule.note = std::move(note);
    return rule;
}

void leave_open(rule_result& rule, const std::string& why)
{
    rule.result = outcome::inconclusive;
    rule.note = why;
}

check_result assessment::run()
{
    for (const auto& line : limits(d_mask, d_options.limits)) {
        if (line.rbw_hz == 0)
            add(line);
        else if (line.rule == rule_id::out_of_band)
            add_out_of_band(line);
        else
            add_line(line);
    }
    add_transitions();
    add_left_out();
    if (const auto doubt = signal_doubt(); !doubt.empty()) {
        const limit band{rule_id::signal,
                         detector::rms,
                         0,
                         {{plan().first_hz(), NAN}, {plan().last_hz(), NAN}},
                         plan().clause,
                         evidence::standard};
        d_result.rules.push_back(unmeasured(band, outcome::inconclusive, doubt));
    }
    summarise();
    return d_result;
}

// Within the transition zones the line is reported as a rule of its own.
void assessment::add_out_of_band(const limit& line)
{
    const auto zones = transition_span(plan(), line.rbw_hz);
    for (const auto& part : crop_outside(line, zones))
        add_line(part);
    // G.9901 starts its line at the measured bandwidth, EN 50065-1 at the edge of a sub-band.
    frequency_range signal{plan().first_hz(), plan().last_hz()};
    if (d_result.bandwidth && in_fcc_band(plan()))
        signal = {std::clamp(d_result.bandwidth->start_hz, zones.start_hz + 1, signal.start_hz),
                  std::clamp(d_result.bandwidth->stop_hz, signal.stop_hz, zones.stop_hz - 1)};
    if (auto within = crop(line, zones)) {
        within->rule = rule_id::transition;
        for (const auto& part : crop_outside(*within, signal))
            d_transitions.push_back(part);
    }
}

void assessment::add_transitions()
{
    const auto first = d_result.rules.size();
    for (const auto& line : d_transitions)
        add_line(line);
    for (auto i = first; i < d_result.rules.size() && !d_options.strict; ++i) {
        d_result.rules[i].result = outcome::not_assessed;
        d_result.rules[i].note = "decides the verdict only in a strict check";
    }
}

void assessment::add_line(const limit& line)
{
    const auto covered = coverage(line);
    if (!covered)
        return leave_out(line);
    for (const auto& part : crop_outside(line, *covered))
        leave_out(part);
    if (const auto part = crop(line, *covered))
        add(*part);
}

void assessment::add(limit line)
{
    // The line is moved to the port, where the traces are, and the figures are moved back.
    const double port_db = d_options.at_port && is_line_to_neutral(line, plan()) ? port_loss_db : 0;
    for (auto& point : line.points)
        point.level_db -= port_db;
    auto rule = judge(line);
    for (auto* figure : {&rule.reading_db, &rule.limit_db})
        if (*figure)
            **figure += port_db;

    if (line.evidence == evidence::unknown)
        leave_open(rule, "the limit is not known: supply it from ARIB STD-T84");
    else if (!d_options.calibrated && !line.relative)
        rule = unmeasured(line, outcome::inconclusive, "the samples have no volts scale");
    else
        qualify(rule);
    if (rule.id == rule_id::output_capability && !d_options.output_capability) {
        rule.result = outcome::not_assessed;
        rule.note = "a minimum at full power, judged on request";
    }
    d_result.rules.push_back(std::move(rule));
}

// Stretches of one rule that touch share an entry.
void assessment::leave_out(const limit& line)
{
    const auto span = line.span();
    for (auto& other : d_left_out) {
        if (other.rule == line.rule && span.start_hz <= other.span().stop_hz &&
            other.span().start_hz <= span.stop_hz) {
            other.points = {{std::min(other.span().start_hz, span.start_hz), NAN},
                            {std::max(other.span().stop_hz, span.stop_hz), NAN}};
            return;
        }
    }
    d_left_out.push_back(line);
}

void assessment::add_left_out()
{
    const auto missing = band_missing();
    for (const auto& line : d_left_out) {
        const bool in_the_band = (line.rule == rule_id::in_band || line.rule == rule_id::notch) &&
                                 crop(line, {plan().first_hz(), plan().last_hz()});
        d_result.rules.push_back(
            in_the_band && !missing.empty()
                ? unmeasured(line, outcome::inconclusive, missing)
                : unmeasured(line, outcome::not_assessed, "outside the measured span"));
    }
}

void assessment::summarise()
{
    const auto any = [&](outcome result) {
        return std::any_of(d_result.rules.begin(), d_result.rules.end(),
                           [&](const auto& rule) { return rule.result == result; });
    };
    d_result.verdict = any(outcome::fail)           ? outcome::fail
                       : any(outcome::inconclusive) ? outcome::inconclusive
                                                    : outcome::pass;
    d_result.signal_found = signal_doubt().empty();
    d_result.headroom_db = headroom();
    if (d_options.at_port && d_result.level_dbuv)
        *d_result.level_dbuv += port_loss_db;

    frequency_range span{INFINITY, 0};
    for (const auto& rule : d_result.rules)
        if (rule.reading_db && rule.line.rbw_hz > 0)
            span = {std::min(span.start_hz, rule.line.span().start_hz),
                    std::max(span.stop_hz, rule.line.span().stop_hz)};
    if (span.width_hz() > 0)
        d_result.span = span;
}

// The least margin of the rules that a change of level moves. Unknown if one of them is.
std::optional<double> assessment::headroom() const
{
    double least = INFINITY;
    for (const auto& rule : d_result.rules) {
        if (rule.result == outcome::not_assessed || rule.line.relative ||
            rule.id == rule_id::output_capability)
            continue;
        if (rule.result == outcome::inconclusive)
            return std::nullopt;
        least = std::min(least, *rule.margin_db);
    }
    return std::isinf(least) ? std::nullopt : std::optional(least);
}

} // namespace gr::nbplc::measure
