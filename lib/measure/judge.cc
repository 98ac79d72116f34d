#include "measure/judge.h"

#include "measure/line_rule.h"
#include "measure/presence.h"
#include "measure/trace_reading.h"
#include "spec/limit_lines.h"
#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::measure
{
namespace
{

rule_result unmeasured(const limit& line, outcome result, std::string note)
{
    rule_result rule;
    rule.id = line.rule;
    rule.result = result;
    rule.line = line;
    rule.note = std::move(note);
    return rule;
}

rule_result compared(const limit& line, double reading_db, double limit_db, double margin_db)
{
    auto rule = unmeasured(line, margin_db < 0 ? outcome::fail : outcome::pass, "");
    rule.reading_db = reading_db;
    if (!std::isnan(limit_db)) {
        rule.limit_db = limit_db;
        rule.margin_db = margin_db;
    }
    return rule;
}

void leave_open(rule_result& rule, const std::string& why)
{
    rule.result = outcome::inconclusive;
    rule.note = why;
}

/// One application of the rules to one observation.
class assessment
{
public:
    assessment(const tone_mask& mask, const check_options& options, const observation& seen)
        : d_mask(mask), d_options(options), d_seen(seen), d_signal(find_signal(mask, seen))
    {
        if (const trace* fine = seen.find(100); fine && fine->measured() && d_signal.occupied)
            d_result.bandwidth = bandwidth_20db(*fine);
    }

    check_result run()
    {
        for (const auto& line : limits(d_mask, d_options.limits)) {
            if (line.rule == rule_id::flatness)
                add(flatness(line));
            else if (line.rbw_hz == 0)
                add(whole_band(line));
            else if (line.rule == rule_id::out_of_band)
                add_out_of_band(line);
            else
                add_line(line);
        }
        add_transitions();
        add_left_out();
        if (!d_signal.recognised)
            d_result.rules.push_back(
                unmeasured(signal_line(), outcome::inconclusive, d_signal.doubt));
        summarise();
        return d_result;
    }

private:
    const band_plan& plan() const { return d_mask.plan(); }

    limit signal_line() const
    {
        return {rule_id::signal,
                detector::rms,
                0,
                {{plan().first_hz(), NAN}, {plan().last_hz(), NAN}},
                plan().clause,
                evidence::standard};
    }

    bool settled(const trace& readings) const
    {
        // Silence before the signal starts settles nothing.
        const bool late = !d_options.period && d_signal.occupied && d_seen.envelope &&
                          d_seen.envelope->since_seconds < settling_seconds;
        return readings.settled() && !late;
    }

    /// Within the transition zones the line is reported as a rule of its own.
    void add_out_of_band(const limit& line)
    {
        const auto zones = transition_span(plan(), line.rbw_hz);
        for (auto side : {frequency_range{0, zones.start_hz}, {zones.stop_hz, INFINITY}})
            if (const auto part = crop(line, side))
                add_line(*part);
        // G.9901 starts its line at the measured bandwidth, EN 50065-1 at the edge of a sub-band.
        frequency_range signal{plan().first_hz(), plan().last_hz()};
        if (d_result.bandwidth && (plan().region == region::fcc || plan().region == region::arib))
            signal = {std::clamp(d_result.bandwidth->start_hz, zones.start_hz + 1, signal.start_hz),
                      std::clamp(d_result.bandwidth->stop_hz, signal.stop_hz, zones.stop_hz - 1)};
        for (auto side :
             {frequency_range{zones.start_hz, signal.start_hz}, {signal.stop_hz, zones.stop_hz}})
            if (auto part = crop(line, side)) {
                part->rule = rule_id::transition;
                d_transitions.push_back(*part);
            }
    }

    void add_transitions()
    {
        const auto first = d_result.rules.size();
        for (const auto& line : d_transitions)
            add_line(line);
        for (auto i = first; i < d_result.rules.size() && !d_options.strict; ++i) {
            d_result.rules[i].result = outcome::not_assessed;
            d_result.rules[i].note = "decides the verdict only in a strict check";
        }
    }

    void add_line(const limit& line)
    {
        const trace* readings = d_seen.find(line.rbw_hz);
        const auto part = readings ? crop(line, coverage(*readings)) : std::nullopt;
        if (!part || part->span().stop_hz < line.span().stop_hz)
            leave_out(part ? *crop(line, {part->span().stop_hz, INFINITY}) : line);
        if (!part)
            return;
        if (!readings->measured())
            add(unmeasured(*part, outcome::inconclusive,
                           "the " + format_hz(line.rbw_hz) +
                               " filter needs an unbroken record of " +
                               format_seconds(readings->window_seconds)));
        else if (line.relative && !d_signal.recognised)
            add(unmeasured(*part, outcome::inconclusive, d_signal.doubt));
        else
            add(judge_line(*part, *readings, d_mask, d_seen, settled(*readings)));
    }

    /// Lines of one rule that go on beyond the recording's span share an entry.
    void leave_out(const limit& line)
    {
        const auto same =
            std::find_if(d_left_out.begin(), d_left_out.end(), [&](const limit& other) {
                return other.rule == line.rule && line.rule != rule_id::notch;
            });
        if (same == d_left_out.end())
            return d_left_out.push_back(line);
        same->points = {{std::min(same->span().start_hz, line.span().start_hz), NAN},
                        {std::max(same->span().stop_hz, line.span().stop_hz), NAN}};
    }

    void add_left_out()
    {
        const bool holds_band = d_seen.sample_rate >= plan().minimum_rate_hz();
        for (const auto& line : d_left_out) {
            if (!holds_band && line.span().start_hz <= plan().last_hz() &&
                line.rule != rule_id::out_of_band)
                d_result.rules.push_back(unmeasured(line, outcome::inconclusive, d_signal.doubt));
            else
                d_result.rules.push_back(
                    unmeasured(line, outcome::not_assessed, "outside the measured span"));
        }
    }

    rule_result whole_band(const limit& line) const
    {
        if (!d_seen.envelope)
            return unmeasured(line, outcome::inconclusive, d_signal.doubt);
        if (line.rule == rule_id::output_capability) {
            const double reading = d_seen.envelope->active_dbuv, least = line.points[0].level_db;
            return compared(line, reading, least, reading - least);
        }
        const double reading = d_seen.envelope->peak_dbuv;
        const bool narrow_band = plan().region == region::cenelec_a &&
                                 line.evidence != evidence::user && d_result.bandwidth &&
                                 d_result.bandwidth->width_hz() < narrow_band_hz;
        const auto applied = narrow_band ? narrow_band_limit(line, d_options.limits) : line;
        const double most = applied.level_at(narrow_band ? d_result.bandwidth->stop_hz : 0);
        auto rule = compared(applied, reading, most, most - reading);
        if (narrow_band)
            rule.note = "the narrow-band limit, as the signal is under 5 kHz wide";
        return rule;
    }

    rule_result flatness(const limit& line) const
    {
        const auto& tones = d_seen.tone_power_dbuv;
        if (!d_signal.occupied || tones.empty())
            return unmeasured(line, outcome::inconclusive,
                              d_signal.recognised ? "too few clean symbols to measure each tone"
                                                  : d_signal.doubt);
        double mean_power = 0;
        for (double level : tones)
            mean_power += power_from_db(level) / tones.size();
        const double mean_db = db_from_power(mean_power);
        const auto worst = std::max_element(tones.begin(), tones.end(), [&](double a, double b) {
            return std::abs(a - mean_db) < std::abs(b - mean_db);
        });
        const double deviation = *worst - mean_db, most = line.points[0].level_db;
        auto rule =
            compared(line, deviation, std::copysign(most, deviation), most - std::abs(deviation));
        rule.frequency_hz = d_mask.live()[worst - tones.begin()] * plan().spacing_hz();
        return rule;
    }

    /// Takes back what the state of the recording does not support.
    void add(rule_result rule)
    {
        const bool passed = rule.result == outcome::pass, failed = rule.result == outcome::fail;
        // Clipping only lowers the signal itself, but makes emissions of its own beside it.
        const bool over_level =
            failed && (rule.id == rule_id::in_band || rule.id == rule_id::total_level);
        if (rule.line.evidence == evidence::unknown) {
            leave_open(rule, "the limit is not known: supply it from ARIB STD-T84");
        } else if (!d_options.calibrated && !rule.line.relative) {
            rule = unmeasured(rule.line, outcome::inconclusive, "the samples have no volts scale");
        } else if (d_seen.clipped && (passed || failed) && !over_level) {
            leave_open(rule, "the recording is clipped");
        } else if (failed && d_seen.sample_rate < plan().minimum_rate_hz()) {
            leave_open(rule, d_signal.doubt); // it may be an alias of the signal
        } else if (passed && d_seen.gaps) {
            leave_open(rule, "samples were lost");
        } else if (!d_signal.occupied && (passed || rule.id == rule_id::output_capability)) {
            leave_open(rule, d_signal.doubt);
        }
        if (rule.id == rule_id::output_capability && !d_options.output_capability) {
            rule.result = outcome::not_assessed;
            rule.note = "a minimum at full power, judged on request";
        }
        d_result.rules.push_back(std::move(rule));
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
        d_result.traces = d_seen.traces;
        d_result.seconds = d_seen.seconds;
        d_result.signal_found = d_signal.recognised;
        d_result.clipped = d_seen.clipped;
        d_result.gaps = d_seen.gaps;
        d_result.frames = d_seen.frames;
        d_result.tone_power_dbuv = d_seen.tone_power_dbuv;
        if (d_seen.envelope && d_signal.occupied && d_options.calibrated)
            d_result.level_dbuv = d_seen.envelope->active_dbuv;
        d_result.headroom_db = headroom();

        frequency_range span{INFINITY, 0};
        for (const auto& rule : d_result.rules)
            if (rule.reading_db && rule.line.rbw_hz > 0)
                span = {std::min(span.start_hz, rule.line.span().start_hz),
                        std::max(span.stop_hz, rule.line.span().stop_hz)};
        if (span.width_hz() > 0)
            d_result.span = span;
    }

    /// The least margin of the rules that a change of level moves. Unknown if one of them is.
    std::optional<double> headroom() const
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

    const tone_mask& d_mask;
    const check_options& d_options;
    const observation& d_seen;
    presence d_signal;
    std::vector<limit> d_transitions, d_left_out;
    check_result d_result;
};

} // namespace

check_result judge(const tone_mask& mask, const check_options& options, const observation& seen)
{
    return assessment(mask, options, seen).run();
}

} // namespace gr::nbplc::measure
