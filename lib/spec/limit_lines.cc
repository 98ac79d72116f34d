// SPDX-License-Identifier: GPL-3.0-or-later
#include "spec/limit_lines.h"

#include "spec/checks.h"
#include "spec/units.h"

#include <stdexcept>

namespace gr::nbplc
{
namespace
{

constexpr double narrowest_rbw_hz = 50, widest_rbw_hz = 120e3;

double interpolate(const std::vector<limit_point>& points, double frequency_hz, bool logarithmic)
{
    const double hz =
        std::clamp(frequency_hz, points.front().frequency_hz, points.back().frequency_hz);
    auto above = std::lower_bound(
        points.begin(), points.end(), hz,
        [](const limit_point& point, double value) { return point.frequency_hz < value; });
    if (above->frequency_hz == hz) {
        double lowest = above->level_db;
        for (; above != points.end() && above->frequency_hz == hz; ++above)
            lowest = std::min(lowest, above->level_db);
        return lowest;
    }
    const auto &a = above[-1], &b = *above;
    if (a.level_db == b.level_db)
        return a.level_db;
    const double along =
        logarithmic ? std::log(hz / a.frequency_hz) / std::log(b.frequency_hz / a.frequency_hz)
                    : (hz - a.frequency_hz) / (b.frequency_hz - a.frequency_hz);
    return a.level_db + along * (b.level_db - a.level_db);
}

} // namespace

double limit::level_at(double frequency_hz) const
{
    return interpolate(points, frequency_hz, logarithmic);
}

double correction::at(double frequency_hz) const
{
    return gain_db + (curve.empty() ? 0 : interpolate(curve, frequency_hz, true));
}

std::optional<limit> crop(const limit& line, frequency_range range)
{
    const auto [start, stop] = intersection(range, line.span());
    if (start >= stop)
        return std::nullopt;
    // A step at either end keeps both of its values.
    limit part = line;
    part.points.clear();
    for (const auto& point : line.points)
        if (start <= point.frequency_hz && point.frequency_hz <= stop)
            part.points.push_back(point);
    if (part.points.empty() || part.points.front().frequency_hz > start)
        part.points.insert(part.points.begin(), {start, line.level_at(start)});
    if (part.points.back().frequency_hz < stop)
        part.points.push_back({stop, line.level_at(stop)});
    return part;
}

std::vector<limit> crop_outside(const limit& line, frequency_range range)
{
    std::vector<limit> parts;
    for (auto side : {frequency_range{0, range.start_hz}, {range.stop_hz, INFINITY}})
        if (auto part = crop(line, side))
            parts.push_back(std::move(*part));
    return parts;
}

void validate_points(const std::vector<limit_point>& points, const std::string& what)
{
    double previous_hz = 0;
    for (const auto& point : points) {
        ensure(point.frequency_hz > 0 && point.frequency_hz < 1e12 &&
                   std::abs(point.level_db) < 1e3,
               "{} needs positive frequencies and levels within 1000 dB", what);
        if (point.frequency_hz < previous_hz)
            throw std::invalid_argument(what + " goes back in frequency at " +
                                        format_hz(point.frequency_hz));
        previous_hz = point.frequency_hz;
    }
    ensure(points.size() >= 2 && points.front().frequency_hz != points.back().frequency_hz,
           "{} needs points at two frequencies or more", what);
}

void validate_correction(const correction& added)
{
    ensure(std::abs(added.gain_db) < 300, "the correction must be within 300 dB");
    if (!added.curve.empty())
        validate_points(added.curve, "the correction curve");
}

void validate_user_line(const limit& line)
{
    const auto what = "the limit line '" + line.rule + "'";
    validate_points(line.points, what);
    for (const char* reserved :
         {rule_id::flatness, rule_id::output_capability, rule_id::signal, rule_id::transition, ""})
        ensure(line.rule != reserved, "{} needs another name", what);
    ensure(line.rule == rule_id::total_level ||
               (line.rbw_hz >= narrowest_rbw_hz && line.rbw_hz <= widest_rbw_hz),
           "{} needs a bandwidth from {} to {}", what, format_hz(narrowest_rbw_hz),
           format_hz(widest_rbw_hz));
}

} // namespace gr::nbplc
