// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/ambient.h"

#include "spec/checks.h"
#include "spec/units.h"

#include <gnuradio/nbplc/verdict.h>

#include <algorithm>

namespace gr::nbplc
{
namespace
{

// Chosen: the surroundings drift between two records, in level and by a part of the bandwidth.
constexpr double drift_db = 1, drift_bandwidths = 0.25;

/// The highest level around a frequency, the points on either side included.
double highest_near(const analyser_trace& readings, double centre_hz, double reach_hz)
{
    const auto& hz = readings.frequency_hz;
    if (centre_hz + reach_hz < hz.front() || centre_hz - reach_hz > hz.back())
        return NAN;
    const auto first = std::upper_bound(hz.begin() + 1, hz.end(), centre_hz - reach_hz) - 1;
    const auto last = std::lower_bound(hz.begin(), hz.end() - 1, centre_hz + reach_hz) + 1;
    const auto levels = readings.level_dbuv.begin();
    return *std::max_element(levels + (first - hz.begin()), levels + (last - hz.begin()));
}

} // namespace

void rules::validate(const analyser_trace& readings)
{
    const auto& hz = readings.frequency_hz;
    const auto finite = [](double value) { return std::isfinite(value); };
    ensure(hz.size() >= 2 && hz.size() == readings.level_dbuv.size(),
           "a trace needs two or more frequencies, with a level for each");
    ensure(std::all_of(hz.begin(), hz.end(), finite) &&
               std::all_of(readings.level_dbuv.begin(), readings.level_dbuv.end(), finite),
           "a trace must hold finite numbers only");
    ensure(std::is_sorted(hz.begin(), hz.end()) && hz.front() != hz.back(),
           "a trace's frequencies must rise");
    ensure(!readings.rbw_hz || *readings.rbw_hz > 0, "a trace's bandwidth must be positive");
    ensure(!readings.vbw_hz || *readings.vbw_hz > 0, "a trace's video bandwidth must be positive");
    ensure(!readings.dwell_seconds || *readings.dwell_seconds >= 0,
           "a trace's time at each point must not be negative");
}

double rules::scatter(double windows, double standard_errors)
{
    return std::exp(standard_errors / std::sqrt(std::max(windows, 1.0)));
}

std::vector<double> rules::ambient_volts(const std::vector<analyser_trace>& ambient, detector which,
                                         double rbw_hz, const std::vector<double>& frequency_hz,
                                         double drift_share)
{
    std::vector<double> volts;
    for (double hz : frequency_hz) {
        // Of the traces that cannot read lower, the least counts. Any other is only a last resort.
        double bounded = NAN, guessed = NAN;
        for (const auto& readings : ambient) {
            const double level =
                highest_near(readings, hz, std::max(drift_bandwidths * rbw_hz, drift_share * hz));
            const double narrower = rbw_hz / readings.rbw_hz.value_or(rbw_hz);
            if (narrower <= rbw_tolerance && never_under(readings.detector.value_or(which), which))
                bounded = std::fmin(bounded, level);
            else
                guessed = std::fmax(guessed, level + db_from_power(std::max(narrower, 1.0)));
        }
        volts.push_back(volts_from_dbuv((std::isnan(bounded) ? guessed : bounded) + drift_db));
    }
    return volts;
}

std::vector<analyser_trace> ambient_levels(const std::vector<trace>& traces)
{
    std::vector<analyser_trace> levels;
    for (const auto& readings : traces) {
        const auto add = [&](detector which, const std::vector<float>& dbuv, double added_db) {
            if (dbuv.size() < 2 || std::isnan(dbuv[0]))
                return;
            levels.push_back({readings.frequency_hz, {}, which, readings.rbw_hz});
            for (float level : dbuv)
                levels.back().level_dbuv.push_back(level + added_db);
        };
        const double windows = noise_bandwidth * readings.rbw_hz * readings.seconds;
        add(detector::peak, readings.peak_dbuv, 0);
        // The average never exceeds this, settled or not.
        add(detector::rms, readings.rms_dbuv, db_from_power(rules::scatter(windows)));
        if (readings.settled())
            add(detector::quasi_peak, readings.quasi_peak_dbuv, 0);
    }
    return levels;
}

} // namespace gr::nbplc
