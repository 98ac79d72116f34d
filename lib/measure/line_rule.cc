#include "measure/line_rule.h"

#include "dsp/statistics.h"
#include "measure/filter_bank.h"
#include "measure/trace_reading.h"
#include "spec/units.h"

#include <algorithm>
#include <functional>

namespace gr::nbplc::measure
{
namespace
{

/// Tells readings that the recording's own white noise accounts for.
class noise_floor
{
public:
    noise_floor(const trace& readings, detector which, const band_plan& plan,
                const observation& seen)
        : d_readings(readings)
    {
        std::vector<double> outside;
        const auto signal = transition_span(plan, readings.rbw_hz);
        for (std::size_t k = 0; k < readings.frequency_hz.size(); ++k)
            if (!signal.contains(readings.frequency_hz[k]))
                outside.push_back(readings.rms_dbuv[k] - readings.correction_db[k]);
        if (outside.empty() || seen.exact)
            return;
        const double samples =
            noise_bandwidth * readings.rbw_hz * std::min(readings.seconds, seen.seconds);
        const double scatter_db = std::min(4 * 4.34 / std::sqrt(samples), 9.0);
        d_highest_rms = dsp::quantile(outside, 0.5) + 2 + scatter_db;
        // How far each detector reads over the r.m.s. of noise. Quantisation noise comes and
        // goes with the signal.
        const double crest_db = which == detector::peak         ? 12
                                : which == detector::quasi_peak ? 5
                                                                : 0;
        d_highest_reading =
            d_highest_rms + crest_db - (seen.envelope ? db_from_power(seen.envelope->duty) : 0);
    }

    bool explains(double frequency_hz, double reading_dbuv) const
    {
        // The noise is white where it arises, before any correction.
        const double added = level_at(d_readings, d_readings.correction_db, frequency_hz);
        return reading_dbuv - added <= d_highest_reading &&
               level_at(d_readings, d_readings.rms_dbuv, frequency_hz) - added <= d_highest_rms;
    }

private:
    const trace& d_readings;
    double d_highest_rms = -INFINITY, d_highest_reading = -INFINITY;
};

struct worst_point {
    double frequency_hz = NAN, reading_db = NAN, limit_db = NAN;
    double margin_db() const { return limit_db - reading_db; }
};

using point_filter = std::function<bool(double frequency_hz, double reading_db)>;

worst_point find_worst(const limit& line, double offset_db, const trace& readings,
                       const std::vector<float>& levels, const point_filter& skip = nullptr)
{
    worst_point worst;
    auto points = tuning_points(readings, levels, line.span());
    for (const auto& corner : line.points)
        points.push_back(corner.frequency_hz);
    for (double hz : points) {
        const worst_point here{hz, level_at(readings, levels, hz), line.level_at(hz) + offset_db};
        // Without a limit, the worst point is the highest.
        const bool worse = std::isnan(here.limit_db) ? !(here.reading_db <= worst.reading_db)
                                                     : !(here.margin_db() >= worst.margin_db());
        if (worse && !(skip && skip(hz, here.reading_db)))
            worst = here;
    }
    return worst;
}

double live_tone_level(const tone_mask& mask, const trace& readings,
                       const std::vector<float>& levels)
{
    double sum = 0;
    for (int tone : mask.live())
        sum += level_at(readings, levels, tone * mask.plan().spacing_hz());
    return sum / mask.live().size();
}

rule_result report(limit line, double offset_db, const worst_point& worst, outcome result,
                   std::string note = "")
{
    for (auto& point : line.points)
        point.level_db += offset_db;
    rule_result rule;
    rule.id = line.rule;
    rule.result = result;
    rule.line = std::move(line);
    rule.reading_db = worst.reading_db;
    rule.frequency_hz = worst.frequency_hz;
    if (!std::isnan(worst.limit_db)) {
        rule.limit_db = worst.limit_db;
        rule.margin_db = worst.margin_db();
    }
    rule.note = std::move(note);
    return rule;
}

} // namespace

rule_result judge_line(const limit& line, const trace& readings, const tone_mask& mask,
                       const observation& seen, bool settled)
{
    // The final reading lies between two bounds, which are one once the detector has settled.
    const bool final = settled || line.detector == detector::peak || line.detector == detector::rms;
    const auto& upper = final ? readings.readings(line.detector) : readings.peak_dbuv;
    auto lower = readings.readings(line.detector);
    // A ratio is asked of frames that go on, and their quasi-peak ends above the plain mean.
    if (line.relative && !final)
        for (std::size_t k = 0; k < lower.size(); ++k)
            lower[k] = std::max(lower[k], readings.mean_dbuv[k]);
    const double lowest_offset = line.relative ? live_tone_level(mask, readings, lower) : 0;
    const double highest_offset = line.relative ? live_tone_level(mask, readings, upper) : 0;

    const auto proven = find_worst(line, highest_offset, readings, lower);
    if (proven.margin_db() < 0) {
        const noise_floor floor(readings, line.detector, mask.plan(), seen);
        const auto emission =
            find_worst(line, highest_offset, readings, lower,
                       [&](double hz, double db) { return floor.explains(hz, db); });
        if (emission.margin_db() < 0)
            return report(line, highest_offset, emission, outcome::fail,
                          final ? "" : "over the line before the detector had settled");
        return report(line, highest_offset, proven, outcome::inconclusive,
                      "the noise or quantisation floor is over the limit: record with more "
                      "dynamic range, or filter the signal out");
    }

    const auto bound = find_worst(line, lowest_offset, readings, upper);
    auto rule = report(line, lowest_offset, bound,
                       bound.margin_db() >= 0 ? outcome::pass : outcome::inconclusive);
    rule.peak_bound = !final;
    if (!final && rule.result == outcome::pass)
        rule.note = "by the peak detector, for this recording of " + format_seconds(seen.seconds);
    else if (!final)
        rule.note = "the peak is over the line and the detector has not settled: record 1 s of "
                    "signal or more, or loop the record";
    return rule;
}

} // namespace gr::nbplc::measure
