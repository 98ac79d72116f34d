// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/display_axis.h>

#include "spec/checks.h"
#include "spec/limit_lines.h"

#include <algorithm>
#include <cmath>

namespace gr::nbplc
{
namespace
{

// The most that a Vector Sink takes.
constexpr int most_display_points = 32768;

float highest_within(const trace& readings, detector which, frequency_range range)
{
    const auto& hz = readings.frequency_hz;
    const auto& dbuv = readings.readings(which);
    auto first = std::lower_bound(hz.begin(), hz.end(), range.start_hz);
    // A step finer than the channels' may hold none of them.
    const auto end = std::max(std::upper_bound(first, hz.end(), range.stop_hz),
                              first == hz.end() ? first : first + 1);
    float highest = display_axis::no_reading_dbuv;
    for (; first != end && !dbuv.empty(); ++first)
        highest = std::fmax(highest, dbuv[first - hz.begin()]);
    return highest;
}

} // namespace

int display_axis::item_size() const
{
    ensure(start_hz >= 0 && step_hz > 0 && std::isfinite(start_hz + step_hz),
           "a trace must start at 0 Hz or more, with a step over 0 Hz");
    ensure(points >= 2 && points <= most_display_points, "a trace has from 2 to {} points, not {}",
           most_display_points, points);
    return points * sizeof(float);
}

void display_axis::write(const std::vector<trace>& traces, detector which, float* readings) const
{
    for (int n = 0; n < points; ++n) {
        const double hz = start_hz + n * step_hz;
        const auto band = std::find_if(traces.begin(), traces.end(), [&](const trace& each) {
            return each.span.contains(hz) && !each.readings(which).empty();
        });
        readings[n] = band == traces.end()
                          ? no_reading_dbuv
                          : highest_within(*band, which, {hz - step_hz / 2, hz + step_hz / 2});
    }
}

void display_axis::write(const check_result& result, float* readings, float* limits) const
{
    write(result.traces, detector::peak, readings);
    std::fill_n(limits, points, no_limit_dbuv);
    for (const auto& rule : result.rules) {
        const auto& line = rule.line;
        const auto band =
            std::find_if(result.traces.begin(), result.traces.end(),
                         [&](const trace& each) { return each.rbw_hz == line.rbw_hz; });
        if (rule.result == outcome::not_assessed || !rule.margin_db || band == result.traces.end())
            continue;
        for (int n = 0; n < points; ++n) {
            const double hz = start_hz + n * step_hz;
            const auto near = intersection(line.span(), {hz - step_hz / 2, hz + step_hz / 2});
            if (near.width_hz() < 0)
                continue;
            const float reading = highest_within(*band, line.detector, near);
            const float limit = line.level_at(hz);
            if (limit - reading < limits[n] - readings[n]) {
                readings[n] = reading;
                limits[n] = limit;
            }
        }
    }
}

} // namespace gr::nbplc
