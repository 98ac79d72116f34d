// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/judge.h"

#include "rules/ambient.h"
#include "rules/carriers.h"
#include "rules/conditions.h"
#include "rules/merge.h"
#include "rules/task.h"
#include "spec/limit_lines.h"

#include <gnuradio/nbplc/analyser_trace.h>

#include <algorithm>
#include <stdexcept>

namespace gr::nbplc::rules
{
namespace
{

constexpr auto outside_the_span = "outside the measured span";
constexpr auto not_required = "outside the required span";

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

bool overlap(frequency_range a, frequency_range b)
{
    return a.start_hz < b.stop_hz && b.start_hz < a.stop_hz;
}

frequency_range hull(frequency_range a, frequency_range b)
{
    return {std::min(a.start_hz, b.start_hz), std::max(a.stop_hz, b.stop_hz)};
}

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

void set_aside(rule_result& rule, const std::string& why)
{
    rule.result = outcome::not_assessed;
    rule.note = why;
    rule.stretches.clear();
}

/// The input whose facts the result gives: an unclipped waveform of the signal, if there is one.
const witness& principal(const std::vector<witness_ptr>& inputs)
{
    const auto merit = [](const witness_ptr& input) {
        return std::make_tuple(input->is_waveform && input->signal_doubt.empty(),
                               input->band_missing.empty(), input->is_waveform,
                               !input->facts.clipped, input->facts.level_dbuv.value_or(0));
    };
    return **std::max_element(inputs.begin(), inputs.end(),
                              [&](auto& a, auto& b) { return merit(a) < merit(b); });
}

class court
{
public:
    court(const tone_mask& mask, const check_options& options,
          const std::vector<witness_ptr>& inputs)
        : d_mask(mask), d_options(options), d_inputs(inputs), d_principal(principal(inputs)),
          d_result(d_principal.facts),
          // A signal that is checked before it is sent has nothing outside its span.
          d_required(options.exact && !options.require ? options.span : options.require)
    {
        for (const auto& input : inputs) {
            d_all.signal_shown |= input->is_waveform && input->signal_doubt.empty();
            d_all.loudest_dbuv =
                std::max(d_all.loudest_dbuv, input->facts.level_dbuv.value_or(-INFINITY));
            if (input->band_missing.empty())
                d_all.least_meter_share = std::min(d_all.least_meter_share, input->meter_share);
            if (input.get() == &d_principal)
                continue;
            const auto& more = input->facts;
            d_result.traces.insert(d_result.traces.end(), more.traces.begin(), more.traces.end());
            d_result.clipped |= more.clipped;
            d_result.gaps += more.gaps;
        }
        d_result.required = options.require;
        d_result.witnesses = inputs;
    }

    check_result run()
    {
        for (const auto& line : limits(d_mask, d_options.limits)) {
            if (line.rbw_hz == 0)
                add_whole_band(line);
            else if (line.rule == rule_id::out_of_band)
                add_out_of_band(line);
            else
                add_line(line);
        }
        for (const auto& line : d_transitions)
            add_transition(line);
        add_unreached();
        if (!d_principal.signal_doubt.empty()) {
            const limit band{rule_id::signal,
                             detector::rms,
                             0,
                             {{plan().first_hz(), NAN}, {plan().last_hz(), NAN}},
                             plan().clause,
                             evidence::standard};
            d_result.rules.push_back(
                unmeasured(band, outcome::inconclusive,
                           d_principal.band_missing.empty() ? obstacle::signal : obstacle::span,
                           d_principal.signal_doubt));
        }
        summarise();
        return std::move(d_result);
    }

private:
    /// A stretch of a line at which no input could have passed it.
    struct unreached {
        limit line;
        bool whole_line;
    };

    const band_plan& plan() const { return d_mask.plan(); }

    std::vector<statement> statements_on(const limit& line) const
    {
        std::vector<statement> statements;
        for (const auto& input : d_inputs) {
            const double port_db =
                input->options.at_port && is_line_to_neutral(line, plan()) ? port_loss_db : 0;
            limit there = line;
            for (auto& corner : there.points)
                corner.level_db -= port_db;
            for (auto& said : input->testify(there, d_all))
                statements.push_back({std::move(said), input.get(), port_db});
        }
        return statements;
    }

    merged decide(const limit& line, const std::vector<statement>& statements) const
    {
        // Flatness compares neighbouring tones, in which the set-up's error cancels.
        return merge(line, statements, line.rule == rule_id::flatness ? 0 : d_options.guard_db);
    }

    void add(merged decided)
    {
        const auto& rule = decided.rule;
        if (decided.dispute)
            d_conditions.push_back(about_dispute(rule, *decided.dispute));
        if (rule.result == outcome::fail && !rule.line.relative &&
            !is_line_to_neutral(rule.line, plan()))
            d_failed_at_a_port_too.push_back(decided.source->options.at_port ||
                                             *rule.margin_db <= -port_loss_db);
        d_result.rules.push_back(std::move(decided.rule));
    }

    void add_whole_band(const limit& line)
    {
        auto decided = decide(line, statements_on(line));
        auto& rule = decided.rule;
        if (!decided.source)
            rule =
                unmeasured(line, outcome::inconclusive, obstacle::span, d_principal.band_missing);
        if (rule.id == rule_id::output_capability && !d_options.output_capability)
            set_aside(rule, "a minimum at full power, judged on request");
        else if (rule.result == outcome::inconclusive && d_all.signal_shown && d_required &&
                 !overlap(*d_required, {plan().first_hz(), plan().last_hz()}))
            set_aside(rule, not_required);
        add(std::move(decided));
    }

    // Within the transition zones the line is reported as a rule of its own.
    void add_out_of_band(const limit& line)
    {
        const auto zones = transition_span(plan(), line.rbw_hz);
        for (const auto& part : crop_outside(line, zones))
            add_line(part);
        auto within = crop(line, zones);
        if (!within)
            return;
        for (const auto& part : crop_outside(*within, transition_span(plan(), 0)))
            add_carriers(part);
        // G.9901 starts its line at the measured bandwidth, EN 50065-1 at the edge of a sub-band.
        frequency_range signal{plan().first_hz(), plan().last_hz()};
        if (d_result.bandwidth && in_fcc_band(plan()))
            signal = {std::clamp(d_result.bandwidth->start_hz, zones.start_hz + 1, signal.start_hz),
                      std::clamp(d_result.bandwidth->stop_hz, signal.stop_hz, zones.stop_hz - 1)};
        within->rule = rule_id::transition;
        for (const auto& part : crop_outside(*within, signal))
            d_transitions.push_back(part);
    }

    /// The line's own filter reads the signal here, but a narrow one tells a carrier from it.
    void add_carriers(limit line)
    {
        line.rbw_hz = std::min(line.rbw_hz, narrow_rbw_hz);
        limit around = line;
        const double room_hz = 3 * line.rbw_hz;
        around.points.insert(around.points.begin(),
                             {line.span().start_hz - room_hz, line.points.front().level_db});
        around.points.push_back({line.span().stop_hz + room_hz, line.points.back().level_db});
        auto statements = statements_on(around);
        // Each input is heard twice: on its carriers, and on where it shows nothing over the line.
        for (auto n = statements.size(); n-- > 0;) {
            auto clear = statements[n];
            keep_carriers(statements[n], line.span(), line.rbw_hz);
            if (clear.doubt == obstacle::none && !clear.fringe) {
                clear.passes_only = true;
                statements.push_back(std::move(clear));
            }
        }
        auto decided = decide(around, statements);
        auto& rule = decided.rule;
        const bool required = !d_required || d_required->contains(rule.frequency_hz.value_or(0));
        if (rule.result != outcome::fail && !(rule.result == outcome::inconclusive && required))
            return;
        rule.line = *crop(rule.line, line.span());
        drop(rule, outcome::not_assessed);
        drop(rule, outcome::pass);
        if (rule.result == outcome::fail)
            rule.note = "a narrow carrier in the transition zone";
        add(std::move(decided));
    }

    void add_transition(const limit& line)
    {
        if (d_options.strict)
            return add_line(line);
        auto decided = decide(line, statements_on(line));
        if (!trim(decided))
            decided.rule = unmeasured(line, outcome::not_assessed, obstacle::none, "");
        set_aside(decided.rule, "decides the verdict only in a strict check");
        d_result.rules.push_back(std::move(decided.rule));
    }

    static void drop(rule_result& rule, outcome unwanted)
    {
        auto& all = rule.stretches;
        all.erase(std::remove_if(all.begin(), all.end(),
                                 [&](auto& each) { return each.result == unwanted; }),
                  all.end());
    }

    /// Cuts the rule down to what inputs speak of, and says whether there is any such part.
    static bool trim(merged& decided)
    {
        auto& rule = decided.rule;
        drop(rule, outcome::not_assessed);
        if (!rule.stretches.empty())
            rule.line =
                *crop(rule.line, hull(rule.stretches.front().span, rule.stretches.back().span));
        return !rule.stretches.empty();
    }

    void add_line(const limit& whole)
    {
        const auto measurable = crop(whole, measurable_span(whole));
        for (const auto& part :
             measurable ? crop_outside(whole, measurable->span()) : std::vector{whole})
            leave_out(unmeasured(part, outcome::not_assessed, obstacle::none, outside_the_span));
        if (!measurable)
            return;
        if (const auto line = crop(*measurable, d_required.value_or(measurable->span())))
            add_required(*line);
        // A failure that is proven stands, wherever it is.
        for (const auto& part :
             d_required ? crop_outside(*measurable, *d_required) : std::vector<limit>()) {
            auto decided = decide(part, statements_on(part));
            d_partial |= !d_options.exact;
            if (trim(decided) && decided.rule.result == outcome::fail)
                add(std::move(decided));
            else
                leave_out(unmeasured(part, outcome::not_assessed, obstacle::none,
                                     d_options.require ? not_required : outside_the_span));
        }
    }

    void add_required(const limit& line)
    {
        auto decided = decide(line, statements_on(line));
        const bool reached = decided.reach.width_hz() > 0;
        // A filter tuned to the last point of an input still reads so far beyond it.
        for (const auto& each : decided.rule.stretches)
            if (each.result == outcome::not_assessed &&
                (!reached || each.span.width_hz() > line.rbw_hz / 4))
                d_unreached.push_back({*crop(line, each.span), !reached});
        if (decided.rule.reading_db && reached)
            d_covered = hull(d_covered, decided.reach);
        d_reach = hull(d_reach, decided.reach);
        if (trim(decided))
            add(std::move(decided));
    }

    bool is_empty(const limit& line) const
    {
        return std::any_of(d_inputs.begin(), d_inputs.end(), [&](const auto& input) {
            const double top_hz = input->all_there_is.stop_hz - line.rbw_hz;
            if (line.span().stop_hz <= input->all_there_is.start_hz)
                return true;
            return line.span().start_hz >= top_hz - 1 &&
                   input->options.trusted_span().stop_hz >= top_hz;
        });
    }

    /// Only the two ends of the whole span may be missing from a pass.
    void add_unreached()
    {
        const auto& missing = d_principal.band_missing;
        for (const auto& [line, whole_line] : d_unreached) {
            const bool in_the_band = overlap(line.span(), {plan().first_hz(), plan().last_hz()});
            // The filters of two bandwidths stop at slightly different frequencies.
            const bool a_hole = overlap(
                line.span(), {d_reach.start_hz + line.rbw_hz, d_reach.stop_hz - line.rbw_hz});
            const bool empty = is_empty(line) || (d_options.exact && missing.empty());
            d_partial |= !empty;
            if (empty || !(whole_line || in_the_band || a_hole || d_required))
                leave_out(unmeasured(line, outcome::not_assessed,
                                     empty ? obstacle::none : obstacle::span, outside_the_span));
            else
                leave_out(unmeasured(line, outcome::inconclusive, obstacle::span,
                                     in_the_band && !missing.empty()
                                         ? missing
                                         : "no input reaches " + describe_span(line.span())));
        }
        d_result.rules.insert(d_result.rules.end(), d_left_out.begin(), d_left_out.end());
    }

    // Stretches of one rule that touch share an entry, but each filter that is missed has its own.
    void leave_out(const rule_result& rule)
    {
        const auto span = rule.line.span();
        for (auto& other : d_left_out) {
            if (other.id == rule.id && other.note == rule.note &&
                (rule.result == outcome::not_assessed || other.line.rbw_hz == rule.line.rbw_hz) &&
                span.start_hz <= other.line.span().stop_hz &&
                other.line.span().start_hz <= span.stop_hz) {
                const auto both = other.stretches[0].span = hull(span, other.line.span());
                other.line.points = {{both.start_hz, NAN}, {both.stop_hz, NAN}};
                return;
            }
        }
        d_left_out.push_back(rule);
    }

    void summarise()
    {
        const auto any = [&](outcome result) {
            return std::any_of(d_result.rules.begin(), d_result.rules.end(),
                               [&](const auto& rule) { return rule.result == result; });
        };
        d_result.verdict = any(outcome::fail)           ? outcome::fail
                           : any(outcome::inconclusive) ? outcome::inconclusive
                                                        : outcome::pass;
        if (d_covered.width_hz() > 0)
            d_result.span = d_covered;
        if (const auto& failed = d_failed_at_a_port_too;
            !failed.empty() && !std::count(failed.begin(), failed.end(), true))
            d_conditions.push_back(about_the_point());
        if (!d_partial)
            d_result.headroom_db = headroom();
        else
            d_conditions.insert(d_conditions.begin(), about_the_span(d_result.span));
        d_result.conditions = all_conditions(std::move(d_conditions), d_inputs, d_all, d_options);
    }

    // The least margin of the rules that a change of level moves. Unknown if one of them is.
    std::optional<double> headroom() const
    {
        double least = INFINITY;
        for (const auto& rule : d_result.rules) {
            if (rule.result == outcome::not_assessed || rule.line.relative ||
                rule.id == rule_id::output_capability)
                continue;
            if (rule.result == outcome::inconclusive)
                return std::nullopt;
            least = std::min(least, *rule.margin_db - d_options.guard_db);
        }
        return std::isinf(least) ? std::nullopt : std::optional(least);
    }

    const tone_mask& d_mask;
    const check_options& d_options;
    const std::vector<witness_ptr>& d_inputs;
    const witness& d_principal;
    check_result d_result;
    const std::optional<frequency_range> d_required;
    common_facts d_all;
    std::vector<limit> d_transitions;
    std::vector<unreached> d_unreached;
    std::vector<rule_result> d_left_out;
    std::vector<condition> d_conditions;
    std::vector<bool> d_failed_at_a_port_too; // for each disturbance line that failed
    frequency_range d_reach{INFINITY, 0}, d_covered{INFINITY, 0}; // the latter with readings
    bool d_partial = false; // some line may have an emission where nothing looked
};

} // namespace

void validate(const check_options& options)
{
    if (!(options.guard_db >= 0 && options.guard_db < 100))
        throw std::invalid_argument("the guard must be from 0 to 100 dB");
    if (options.require && !(options.require->width_hz() > 0))
        throw std::invalid_argument(
            "the required span must run from a lower to a higher frequency");
    for (const auto& readings : options.ambient)
        validate(readings);
}

check_result judge(const tone_mask& mask, const check_options& options,
                   const std::vector<witness_ptr>& inputs)
{
    auto result = court(mask, options, inputs).run();
    result.mask = mask;
    return result;
}

} // namespace gr::nbplc::rules

namespace gr::nbplc
{

check_result check_traces(const tone_mask& mask, std::vector<analyser_trace> traces,
                          const check_options& options)
{
    rules::validate(options);
    return rules::judge(mask, options, {rules::trace_witness(mask, options, std::move(traces))});
}

check_result combine(const tone_mask& mask, const std::vector<check_result>& results,
                     const check_options& options)
{
    rules::validate(options);
    std::vector<rules::witness_ptr> inputs;
    for (const auto& result : results)
        inputs.insert(inputs.end(), result.witnesses.begin(), result.witnesses.end());
    if (inputs.empty())
        throw std::invalid_argument("there is no result to combine");
    for (const auto& input : inputs)
        if (&input->mask.plan() != &mask.plan() || input->mask.live() != mask.live())
            throw std::invalid_argument("results can be combined only if they have one tone mask");
    return rules::judge(mask, options, inputs);
}

} // namespace gr::nbplc
