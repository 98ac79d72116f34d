#include <gnuradio/nbplc/analyser_trace.h>

#include "dsp/statistics.h"
#include "measure/assessment.h"
#include "spec/limit_lines.h"
#include "spec/units.h"

#include <numeric>
#include <stdexcept>

namespace gr::nbplc::measure
{
namespace
{

// CISPR allows its own filters about this much, and 10 kHz commonly stands in for 9 kHz.
constexpr double rbw_tolerance = 1.12;
constexpr double least_prominence_db = 15;

/// Whether the first never reads under the second. R.m.s. and quasi-peak go either way.
bool never_under(detector a, detector b)
{
    return a == b || a == detector::peak || b == detector::average;
}

struct sample_point {
    double frequency_hz, level_db;
};

/// One trace, and what it can say about one line.
class witness
{
public:
    witness(const analyser_trace& readings, const limit& line) : d_readings(readings), d_line(line)
    {
        const auto& hz = readings.frequency_hz;
        const auto span = line.span();
        const std::size_t first =
            std::lower_bound(hz.begin(), hz.end(), span.start_hz) - hz.begin();
        const std::size_t last = std::upper_bound(hz.begin(), hz.end(), span.stop_hz) - hz.begin();
        for (auto k = first; k < last; ++k)
            d_inside.push_back({hz[k], readings.level_dbuv[k]});
        // An emission at the very end of the line shows in the point beyond it.
        d_around = d_inside;
        if (first > 0 && (first == hz.size() || hz[first] > span.start_hz))
            d_around.push_back({span.start_hz, readings.level_dbuv[first - 1]});
        if (last < hz.size() && (last == 0 || hz[last - 1] < span.stop_hz))
            d_around.push_back({span.stop_hz, readings.level_dbuv[last]});
        d_spans_line = hz.front() <= span.start_hz && hz.back() >= span.stop_hz;
        for (auto k = std::max<std::size_t>(first, 1); k <= std::min(last, hz.size() - 1); ++k)
            d_widest_step_hz = std::max(d_widest_step_hz, hz[k] - hz[k - 1]);
    }

    const analyser_trace& readings() const { return d_readings; }
    bool has_points() const { return !d_around.empty(); }

    bool reads_no_higher() const
    {
        return !d_inside.empty() && d_readings.rbw_hz &&
               *d_readings.rbw_hz <= d_line.rbw_hz * rbw_tolerance &&
               never_under(d_line.detector, d_readings.detector.value_or(detector::peak));
    }

    /// Why it may read lower than the line's own measurement; empty if it cannot.
    std::string why_it_may_read_lower() const
    {
        if (!d_readings.rbw_hz)
            return "the trace's bandwidth is not known: give it with --rbw";
        if (!d_readings.detector)
            return "the trace's detector is not known: give it with --detector";
        if (!never_under(*d_readings.detector, d_line.detector))
            return "the trace's detector can read lower than the limit's";
        if (*d_readings.rbw_hz * rbw_tolerance < d_line.rbw_hz)
            return "the trace's bandwidth is narrower than the limit's " + format_hz(d_line.rbw_hz);
        if (!d_spans_line)
            return "the trace covers only a part of this line";
        // Half a bandwidth is the widest step that receivers use; between points it loses 1.5 dB.
        if (d_widest_step_hz > 0.51 * *d_readings.rbw_hz)
            return "the trace's points lie more than half its bandwidth apart, and may miss an "
                   "emission";
        return "";
    }

    rule_result worst(bool with_neighbours, double offset_db) const
    {
        const auto& points = with_neighbours ? d_around : d_inside;
        const auto excess = [&](const sample_point& point) {
            const double level = d_line.level_at(point.frequency_hz);
            return point.level_db - (std::isnan(level) ? 0 : level);
        };
        const auto point = *std::max_element(
            points.begin(), points.end(), [&](auto& a, auto& b) { return excess(a) < excess(b); });
        auto rule = unmeasured(d_line, outcome::inconclusive, "");
        for (auto& corner : rule.line.points)
            corner.level_db += offset_db;
        rule.reading_db = point.level_db;
        rule.frequency_hz = point.frequency_hz;
        if (const double level = rule.line.level_at(point.frequency_hz); !std::isnan(level)) {
            rule.limit_db = level;
            rule.margin_db = level - point.level_db;
        }
        rule.peak_bound =
            d_readings.detector == detector::peak && d_line.detector != detector::peak;
        return rule;
    }

private:
    const analyser_trace& d_readings;
    const limit& d_line;
    std::vector<sample_point> d_inside, d_around;
    bool d_spans_line;
    double d_widest_step_hz = 0;
};

class trace_assessment : public assessment
{
public:
    trace_assessment(const tone_mask& mask, const check_options& options,
                     const std::vector<analyser_trace>& traces)
        : assessment(mask, options), d_traces(traces)
    {
        for (const auto& readings : traces) {
            d_span = {std::min(d_span.start_hz, readings.frequency_hz.front()),
                      std::max(d_span.stop_hz, readings.frequency_hz.back())};
            if (!holds_band(readings))
                continue;
            d_holds_band = true;
            const auto tones = tone_levels(readings);
            d_occupied |= dsp::quantile(tones, 0.25) >
                          dsp::quantile(readings.level_dbuv, 0.02) + least_prominence_db;
        }
        d_span = {std::max(d_span.start_hz, options.trusted_span().start_hz),
                  std::min(d_span.stop_hz, options.trusted_span().stop_hz)};
    }

private:
    bool holds_band(const analyser_trace& readings) const
    {
        return readings.frequency_hz.front() <= plan().first_hz() &&
               readings.frequency_hz.back() >= plan().last_hz();
    }

    std::vector<double> tone_levels(const analyser_trace& readings) const
    {
        std::vector<double> levels;
        const auto& hz = readings.frequency_hz;
        for (int tone : d_mask.live()) {
            const double wanted = tone * plan().spacing_hz();
            auto at = std::lower_bound(hz.begin(), hz.end(), wanted);
            at -= at != hz.begin() && wanted - at[-1] < *at - wanted;
            levels.push_back(readings.level_dbuv[at - hz.begin()]);
        }
        return levels;
    }

    std::string band_missing() const override
    {
        return d_holds_band ? "" : "the trace does not cover the band of " + plan().name;
    }

    std::string signal_doubt() const override
    {
        return !d_holds_band ? band_missing() : d_occupied ? "" : "no signal in the band";
    }

    std::optional<frequency_range> coverage(const limit&) const override { return d_span; }

    void qualify(rule_result& rule) const override
    {
        if (rule.result == outcome::pass && d_holds_band && !d_occupied)
            leave_open(rule, signal_doubt());
    }

    rule_result judge(const limit& line) const override
    {
        if (line.rule == rule_id::total_level)
            return total_level(line);
        if (line.rbw_hz == 0)
            return unmeasured(line, outcome::inconclusive,
                              "this rule needs a waveform, not a trace");

        std::optional<rule_result> failed, passed;
        auto open = unmeasured(line, outcome::inconclusive, "the trace has no point here");
        for (const auto& readings : d_traces) {
            const witness trace(readings, line);
            if (!trace.has_points())
                continue;
            const auto doubt = trace.why_it_may_read_lower();
            if (line.relative &&
                !(trace.reads_no_higher() && doubt.empty() && holds_band(readings) && d_occupied)) {
                open.note = "a ratio to the tones needs a quasi-peak trace of the signal in 200 "
                            "Hz, at steps of 100 Hz or less";
                continue;
            }
            const auto tones = line.relative ? tone_levels(readings) : std::vector<double>{0};
            const double offset_db =
                std::accumulate(tones.begin(), tones.end(), 0.0) / tones.size();
            if (trace.reads_no_higher())
                if (const auto rule = trace.worst(false, offset_db);
                    rule.margin_db.value_or(0) < (failed ? *failed->margin_db : 0))
                    failed = rule;
            auto rule = trace.worst(true, offset_db);
            if (doubt.empty() && rule.margin_db.value_or(-1) >= (passed ? *passed->margin_db : 0)) {
                passed = rule;
            } else if (!open.reading_db || doubt.empty()) {
                open = rule;
                open.note = doubt.empty() ? "over the line, but with a detector or bandwidth that "
                                            "can read higher than the limit's"
                                          : doubt;
            }
        }
        auto rule = failed ? *failed : passed ? *passed : open;
        rule.result = failed ? outcome::fail : passed ? outcome::pass : outcome::inconclusive;
        return rule;
    }

    // No filter inside the band can read more than the peak of the whole.
    rule_result total_level(const limit& line) const
    {
        limit part = line;
        part.rbw_hz = line.span().width_hz() / 4;
        for (const auto& readings : d_traces) {
            if (const witness trace(readings, part); trace.reads_no_higher()) {
                auto rule = trace.worst(false, 0);
                rule.line = line;
                rule.result = outcome::fail;
                if (rule.margin_db.value_or(0) < 0)
                    return rule;
            }
        }
        return unmeasured(line, outcome::inconclusive, "this rule needs a waveform, not a trace");
    }

    const std::vector<analyser_trace>& d_traces;
    frequency_range d_span{INFINITY, 0};
    bool d_holds_band = false, d_occupied = false;
};

void validate(const analyser_trace& readings)
{
    const auto& hz = readings.frequency_hz;
    const auto finite = [](double value) { return std::isfinite(value); };
    if (hz.size() < 2 || hz.size() != readings.level_dbuv.size())
        throw std::invalid_argument("a trace needs two or more frequencies, with a level for each");
    if (!std::all_of(hz.begin(), hz.end(), finite) ||
        !std::all_of(readings.level_dbuv.begin(), readings.level_dbuv.end(), finite))
        throw std::invalid_argument("a trace must hold finite numbers only");
    if (!std::is_sorted(hz.begin(), hz.end()) || hz.front() == hz.back())
        throw std::invalid_argument("a trace's frequencies must rise");
    if (readings.rbw_hz && !(*readings.rbw_hz > 0))
        throw std::invalid_argument("a trace's bandwidth must be positive");
}

} // namespace
} // namespace gr::nbplc::measure

gr::nbplc::check_result gr::nbplc::check_traces(const tone_mask& mask,
                                                std::vector<analyser_trace> traces,
                                                const check_options& options)
{
    if (traces.empty())
        throw std::invalid_argument("there is no trace to check");
    validate_correction(options.correction);
    for (auto& readings : traces) {
        measure::validate(readings);
        for (std::size_t k = 0; k < readings.level_dbuv.size(); ++k)
            readings.level_dbuv[k] += options.correction.at(readings.frequency_hz[k]);
    }
    return measure::trace_assessment(mask, options, traces).run();
}
