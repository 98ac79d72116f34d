#include "measure/judge.h"

#include "measure/assessment.h"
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

class waveform_assessment : public assessment
{
public:
    waveform_assessment(const tone_mask& mask, const check_options& options,
                        const observation& seen)
        : assessment(mask, options), d_seen(seen), d_signal(find_signal(mask, seen))
    {
        if (const trace* fine = seen.find(100); fine && fine->measured() && d_signal.occupied)
            d_result.bandwidth = bandwidth_20db(*fine);
        d_result.traces = seen.traces;
        d_result.seconds = seen.seconds;
        d_result.clipped = seen.clipped;
        d_result.gaps = seen.gaps;
        d_result.frames = seen.frames;
        d_result.tone_power_dbuv = seen.tone_power_dbuv;
        if (seen.envelope && d_signal.occupied) {
            d_result.duty = seen.envelope->duty;
            if (options.calibrated)
                d_result.level_dbuv = seen.envelope->active_dbuv;
        }
    }

private:
    std::string band_missing() const override { return d_seen.band_missing; }
    std::string signal_doubt() const override { return d_signal.doubt; }

    std::optional<frequency_range> coverage(const limit& line) const override
    {
        const trace* readings = d_seen.find(line.rbw_hz);
        return readings ? std::optional(readings->span) : std::nullopt;
    }

    rule_result judge(const limit& line) const override
    {
        if (line.rule == rule_id::flatness)
            return flatness(line);
        if (line.rbw_hz == 0)
            return whole_band(line);
        const trace& readings = *d_seen.find(line.rbw_hz);
        if (!readings.measured())
            return unmeasured(line, outcome::inconclusive,
                              "the " + format_hz(line.rbw_hz) +
                                  " filter needs an unbroken record of " +
                                  format_seconds(readings.window_seconds));
        if (line.relative && !d_signal.recognised)
            return unmeasured(line, outcome::inconclusive, d_signal.doubt);
        // Silence before the signal starts settles nothing.
        const bool late = !d_options.period && d_signal.occupied && d_seen.envelope &&
                          d_seen.envelope->since_seconds < settling_seconds;
        return judge_line(line, readings, d_mask, d_seen, readings.settled() && !late);
    }

    rule_result whole_band(const limit& line) const
    {
        if (!d_seen.envelope)
            return unmeasured(line, outcome::inconclusive, d_signal.doubt);
        const double level = line.points[0].level_db;
        if (line.rule == rule_id::output_capability)
            return compared(line, d_seen.envelope->active_dbuv, level,
                            d_seen.envelope->active_dbuv - level);
        const bool narrow_band = plan().region == region::cenelec_a &&
                                 line.evidence != evidence::user && d_result.bandwidth &&
                                 d_result.bandwidth->width_hz() < narrow_band_hz;
        const double most =
            level + (narrow_band ? narrow_band_offset_db(d_result.bandwidth->stop_hz) : 0);
        auto rule =
            compared(line, d_seen.envelope->peak_dbuv, most, most - d_seen.envelope->peak_dbuv);
        if (narrow_band)
            rule.note = "the narrow-band limit, as the signal is under 5 kHz wide";
        return rule;
    }

    rule_result flatness(const limit& line) const
    {
        const auto& tones = d_seen.tone_power_dbuv;
        if (!d_signal.many_tones || tones.empty())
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

    void qualify(rule_result& rule) const override
    {
        const bool passed = rule.result == outcome::pass, failed = rule.result == outcome::fail;
        // Clipping only lowers the signal itself, but makes emissions of its own beside it.
        const bool over_level =
            failed && (rule.id == rule_id::in_band || rule.id == rule_id::total_level);
        if (d_seen.clipped && (passed || failed) && !over_level)
            leave_open(rule, "the recording is clipped");
        else if (failed && d_seen.sample_rate < plan().minimum_rate_hz())
            leave_open(rule, d_seen.band_missing); // it may be an alias of the signal
        else if (passed && d_seen.gaps)
            leave_open(rule, "samples were lost");
        else if (!d_signal.occupied && (passed || rule.id == rule_id::output_capability))
            leave_open(rule, d_signal.doubt);
    }

    const observation& d_seen;
    presence d_signal;
};

} // namespace

check_result judge(const tone_mask& mask, const check_options& options, const observation& seen)
{
    return waveform_assessment(mask, options, seen).run();
}

} // namespace gr::nbplc::measure
