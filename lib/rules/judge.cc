// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/ambient.h"
#include "rules/conditions.h"
#include "rules/coverage.h"
#include "rules/task.h"
#include "spec/checks.h"
#include "spec/limit_lines.h"

#include <gnuradio/nbplc/analyser_trace.h>

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <set>
#include <stdexcept>

namespace gr::nbplc::rules
{
namespace
{

// Chosen: two captures of one signal agree on its level within this.
constexpr double same_level_db = 1;

// Derived: an emission at the limit lifts a floor that is so far over it by 1 dB, and then shows.
constexpr double low_floor_db = 5;
// B.3: a notch lies so far under the limit of the other tones.
constexpr double notch_depth_db = 25;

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

double loudest_dbuv(const std::vector<witness_ptr>& inputs)
{
    double loudest = -INFINITY;
    for (const auto& input : inputs)
        loudest = std::max(loudest, input->facts.level_dbuv.value_or(-INFINITY));
    return loudest;
}

class court
{
public:
    court(const tone_mask& mask, const check_options& options,
          const std::vector<witness_ptr>& inputs, double top_hz)
        : d_mask(mask), d_options(options), d_inputs(inputs), d_principal(principal(inputs)),
          d_result(d_principal.facts),
          // A signal that is checked before it is sent has nothing outside its span.
          d_required(options.exact && !options.require ? options.span : options.require),
          d_coverage(d_principal, inputs, options.exact, d_required.has_value())
    {
        d_all.top_hz = top_hz;
        d_all.loudest_dbuv = loudest_dbuv(inputs);
        for (const auto& input : inputs) {
            d_all.inputs.push_back(input.get());
            d_all.signal_shown |= input->is_waveform && input->signal_doubt.empty();
            if (input->band_missing.empty()) {
                d_all.least_duty = std::min(d_all.least_duty, input->duty);
                d_all.longest_silence_seconds =
                    std::max(d_all.longest_silence_seconds, input->longest_silence_seconds);
            }
            if (input.get() == &d_principal)
                continue;
            const auto& more = input->facts;
            d_result.traces.insert(d_result.traces.end(), more.traces.begin(), more.traces.end());
            d_result.clipped |= more.clipped;
            d_result.gaps += more.gaps;
        }
        d_result.required = options.require;
        d_result.witnesses = inputs;
        d_result.mask = mask;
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
        const auto account = d_coverage.close();
        d_result.rules.insert(d_result.rules.end(), account.rules.begin(), account.rules.end());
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
        summarise(account);
        return std::move(d_result);
    }

private:
    const band_plan& plan() const { return d_mask.plan(); }

    std::vector<input_bounds> all_bounds_on(const limit& line) const
    {
        std::vector<input_bounds> all_bounds;
        for (const auto& input : d_inputs) {
            const double port_db =
                input->options.at_port && is_line_to_neutral(line, plan()) ? port_loss_db : 0;
            limit there = line;
            for (auto& corner : there.points)
                corner.level_db -= port_db;
            for (auto& said : input->bounds_on(there, d_all))
                all_bounds.push_back({std::move(said), input.get(), port_db});
        }
        return all_bounds;
    }

    merged decide(const limit& line, const std::vector<input_bounds>& all_bounds) const
    {
        // Flatness compares neighbouring tones, in which the set-up's error cancels.
        return merge(line, all_bounds, line.rule == rule_id::flatness ? 0 : d_options.guard_db);
    }

    void add(merged decided)
    {
        const auto& rule = decided.rule;
        if (decided.dispute)
            d_conditions.push_back(about_dispute(rule, *decided.dispute));
        if (decided.overruled && !(d_overruled & decided.overruled_as))
            d_conditions.push_back(about_overruling(*decided.overruled, decided.overruled_as));
        d_overruled |= decided.overruled_as;
        if (hangs_on_our_reading(decided))
            decided.assumes |= notch_by_the_tones;
        d_assumed.emplace_back(rule.result, decided.assumes);
        d_result.rules.push_back(std::move(decided.rule));
    }

    /// Whether a notch that does not pass by our reading of B.3 may pass by its words.
    bool hangs_on_our_reading(const merged& decided)
    {
        const auto& rule = decided.rule;
        if (rule.line.evidence != evidence::reading || rule.result == outcome::pass ||
            rule.margin_db.value_or(0) >= 0)
            return false;
        std::optional<double> limit_dbuv;
        for (const auto& line : limits(d_mask, d_options.limits))
            if (line.rule == rule_id::in_band && decided.source->options.calibrated &&
                !std::isnan(line.points[0].level_db))
                limit_dbuv = line.level_at(*rule.frequency_hz) - notch_depth_db;
        const double reading_dbuv =
            *rule.reading_db + (decided.source->options.at_port ? port_loss_db : 0);
        if (limit_dbuv && reading_dbuv > *limit_dbuv)
            return false;
        if (!d_notch || *rule.margin_db < d_notch->first)
            d_notch = {*rule.margin_db, about_the_notch(*rule.margin_db, reading_dbuv, limit_dbuv)};
        return true;
    }

    void add_whole_band(const limit& line)
    {
        auto decided = decide(line, all_bounds_on(line));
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
        auto all_bounds = all_bounds_on(around);
        // Each input is heard twice: on its carriers, and on where it shows nothing over the line.
        for (auto n = all_bounds.size(); n-- > 0;) {
            auto clear = all_bounds[n];
            keep_carriers(all_bounds[n], line.span(), line.rbw_hz);
            if (clear.doubt == obstacle::none && !clear.in_rolloff) {
                clear.passes_only = true;
                all_bounds.push_back(std::move(clear));
            }
        }
        auto decided = decide(around, all_bounds);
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
        auto decided = decide(line, all_bounds_on(line));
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
            d_coverage.leave_out(part, outside_the_span);
        if (!measurable)
            return;
        if (const auto line = crop(*measurable, d_required.value_or(measurable->span())))
            add_required(*line);
        // A failure that is proven stands, wherever it is.
        for (const auto& part :
             d_required ? crop_outside(*measurable, *d_required) : std::vector<limit>()) {
            auto decided = decide(part, all_bounds_on(part));
            d_coverage.note_unasked();
            if (trim(decided) && decided.rule.result == outcome::fail)
                add(std::move(decided));
            else
                d_coverage.leave_out(part, d_options.require ? not_required : outside_the_span);
        }
    }

    void add_required(const limit& line)
    {
        auto decided = decide(line, all_bounds_on(line));
        d_coverage.note(line, decided);
        if (trim(decided))
            add(std::move(decided));
    }

    void summarise(const coverage::account& account)
    {
        const auto any = [&](outcome result) {
            return std::any_of(d_result.rules.begin(), d_result.rules.end(),
                               [&](const auto& rule) { return rule.result == result; });
        };
        d_result.verdict = any(outcome::fail)           ? outcome::fail
                           : any(outcome::inconclusive) ? outcome::inconclusive
                                                        : outcome::pass;
        if (account.covered.width_hz() > 0)
            d_result.span = account.covered;
        const auto assumed = assumptions();
        for (auto& each : about_assumptions(assumed, d_result.verdict))
            d_conditions.push_back(std::move(each));
        if (assumed & notch_by_the_tones)
            d_conditions.push_back(d_notch->second);
        if (!account.is_partial)
            d_result.headroom_db = headroom();
        else
            d_conditions.insert(d_conditions.begin(), about_the_span(d_result.span));
        d_result.conditions = all_conditions(std::move(d_conditions), d_inputs, d_all, d_options);
    }

    /// Those that the verdict hangs on. A failure hangs on none if any one rule fails without them.
    unsigned assumptions() const
    {
        unsigned assumed = 0;
        for (const auto& [result, own] : d_assumed) {
            if (result == outcome::fail && !own)
                return 0;
            assumed |= result == d_result.verdict ? own : 0;
        }
        // What is open says why by itself, unless it is open only by our reading.
        return d_result.verdict == outcome::inconclusive ? assumed & notch_by_the_tones : assumed;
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
    coverage d_coverage;
    common_facts d_all;
    std::vector<limit> d_transitions;
    std::vector<condition> d_conditions;
    std::optional<std::pair<double, condition>> d_notch; // the least margin of one, and its text
    std::vector<std::pair<outcome, unsigned>> d_assumed; // by each rule's result
    unsigned d_overruled = 0;
};

/// Whether a stretch is open only by what the recorder is, and might be left out as all above a
/// slower recorder's span is. Its floor must not hide the modem's harmonics, nor much else.
bool may_be_left_out(const stretch& open, const band_plan& plan)
{
    if (open.obstacle == obstacle::floor)
        return open.span.start_hz > measure::traffic_meter::top_hz(plan) && !open.has_emission &&
               open.excess_db < low_floor_db;
    return open.obstacle == obstacle::droop && open.span.start_hz > plan.last_hz();
}

/// Where the open part of the lines starts, if all of it may be left out.
std::optional<double> end_of_a_lower_pass(const check_result& result)
{
    std::optional<double> lowest_hz;
    for (const auto& rule : result.rules) {
        for (const auto& each : rule.stretches) {
            if (each.result != outcome::inconclusive)
                continue;
            if (!may_be_left_out(each, result.mask->plan()))
                return std::nullopt;
            // The filter at the cut must not hear what is open.
            const double hz = each.span.start_hz - rule.line.rbw_hz;
            lowest_hz = std::min(lowest_hz.value_or(hz), hz);
        }
    }
    return lowest_hz;
}

/// Where only the allowance for droop, or a floor near the limit, leaves the top open, a pass ends
/// lower.
check_result judge_all(const tone_mask& mask, const check_options& options,
                       const std::vector<witness_ptr>& inputs)
{
    auto whole = court(mask, options, inputs, INFINITY).run();
    const auto top_hz =
        whole.verdict == outcome::inconclusive ? end_of_a_lower_pass(whole) : std::nullopt;
    if (!top_hz)
        return whole;
    auto lower = court(mask, options, inputs, *top_hz).run();
    if (lower.verdict != outcome::pass)
        return whole;
    for (auto& [id, text] : lower.conditions)
        if (id == "partial-span")
            text += " The recorder's floor or droop would leave some of that open.";
    return lower;
}

/// The widest pass that is left without one of the inputs, or without all that are traces.
std::optional<check_result> pass_of_fewer(const tone_mask& mask, const check_options& options,
                                          const std::vector<witness_ptr>& inputs,
                                          const check_result& open)
{
    std::optional<check_result> widest;
    const auto try_without = [&](const std::function<bool(const witness_ptr&)>& is_left_out) {
        std::vector<witness_ptr> left_out, kept;
        std::partition_copy(inputs.begin(), inputs.end(), back_inserter(left_out),
                            back_inserter(kept), is_left_out);
        // Without the loudest, one that lies behind an undeclared filter would pass for the modem.
        if (kept.empty() || left_out.empty() ||
            loudest_dbuv(left_out) > loudest_dbuv(kept) + same_level_db)
            return;
        auto result = judge_all(mask, options, kept);
        if (result.verdict != outcome::pass ||
            (widest && result.span.width_hz() <= widest->span.width_hz()))
            return;
        for (const auto& input : left_out)
            result.conditions.push_back(about_leaving_out(*input, open));
        result.witnesses = inputs;
        widest = std::move(result);
    };
    for (const auto& one : inputs)
        try_without([&](const witness_ptr& input) { return input == one; });
    try_without([](const witness_ptr& input) { return !input->is_waveform; });
    return widest;
}

check_result judge_one_conductor(const tone_mask& mask, const check_options& options,
                                 const std::vector<witness_ptr>& inputs)
{
    auto result = judge_all(mask, options, inputs);
    if (result.verdict != outcome::inconclusive)
        return result;
    for (const auto& rule : result.rules)
        for (const auto& each : rule.stretches)
            if (each.obstacle == obstacle::unlike || each.has_emission)
                return result;
    // An input that shows nothing over a limit never takes a pass away.
    return pass_of_fewer(mask, options, inputs, result).value_or(result);
}

/// The worse verdict first, then the one that leaves some line out, and then the less margin.
std::tuple<int, bool, double> concern(const check_result& result)
{
    double least_db = INFINITY;
    for (const auto& rule : result.rules)
        if (rule.result == result.verdict)
            least_db = std::min(least_db, rule.margin_db.value_or(INFINITY));
    const int severity =
        result.verdict == outcome::fail ? 2 : result.verdict == outcome::inconclusive;
    return {severity, result.verdict == outcome::pass && !result.headroom_db, -least_db};
}

} // namespace

check_result judge(const tone_mask& mask, const check_options& options,
                   const std::vector<witness_ptr>& inputs)
{
    std::set<std::string> conductors;
    for (const auto& input : inputs)
        if (!input->options.conductor.empty())
            conductors.insert(input->options.conductor);
    if (conductors.size() < 2)
        return judge_one_conductor(mask, options, inputs);

    std::optional<check_result> worst;
    std::string worst_name;
    frequency_range shared{0, INFINITY};
    for (const auto& name : conductors) {
        std::vector<witness_ptr> own;
        std::copy_if(inputs.begin(), inputs.end(), back_inserter(own), [&](const auto& input) {
            return input->options.conductor.empty() || input->options.conductor == name;
        });
        auto result = judge_one_conductor(mask, options, own);
        shared = intersection(shared, result.span);
        if (!worst || concern(result) > concern(*worst)) {
            worst = std::move(result);
            worst_name = name;
        }
    }
    if (worst->verdict == outcome::pass)
        worst->span = shared;
    worst->conditions.push_back(about_conductors(conductors, worst_name));
    worst->witnesses = inputs;
    return *worst;
}

} // namespace gr::nbplc::rules

namespace gr::nbplc
{

void check_options::validate() const
{
    ensure(guard_db >= 0 && guard_db < 100, "the guard must be from 0 to 100 dB, not {}", guard_db);
    ensure(!require || require->width_hz() > 0,
           "the required span must run from a lower to a higher frequency");
    ensure(!flat_to_hz || *flat_to_hz > 0, "a recorder must be flat to a frequency over 0 Hz");
    if (distortion_dbc && !(*distortion_dbc < 0 && *distortion_dbc >= -200))
        throw std::invalid_argument(
            fmt::format("a recorder's distortion is a negative number of dBc, such as -60, not {}",
                        *distortion_dbc));
    ensure(!phase_noise_dbc_hz || (*phase_noise_dbc_hz < 0 && *phase_noise_dbc_hz >= -200),
           "phase noise is a negative number of dBc/Hz, such as -120, not {}",
           phase_noise_dbc_hz.value_or(0));
    ensure(!(at_port && unbalanced), "the voltage is either a port's or the line's, not both");
    for (const auto& readings : ambient)
        rules::validate(readings);
}

check_result check_traces(const tone_mask& mask, std::vector<analyser_trace> traces,
                          const check_options& options)
{
    options.validate();
    return rules::judge(mask, options, {rules::trace_witness(mask, options, std::move(traces))});
}

check_result combine(const tone_mask& mask, const std::vector<check_result>& results,
                     const check_options& options)
{
    options.validate();
    std::vector<rules::witness_ptr> inputs;
    for (const auto& result : results)
        inputs.insert(inputs.end(), result.witnesses.begin(), result.witnesses.end());
    ensure(!inputs.empty(), "there is no result to combine");
    for (const auto& input : inputs)
        ensure(&input->mask.plan() == &mask.plan() && input->mask.live() == mask.live(),
               "results can be combined only if they have one tone mask");
    return rules::judge(mask, options, inputs);
}

} // namespace gr::nbplc
