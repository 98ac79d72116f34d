// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/trace_reading.h"

#include "measure/filter_bank.h"

#include <algorithm>

namespace gr::nbplc::rules
{

std::pair<std::size_t, std::size_t> channels_in(const trace& readings, frequency_range range)
{
    const auto& hz = readings.frequency_hz;
    return {std::lower_bound(hz.begin(), hz.end(), range.start_hz) - hz.begin(),
            std::upper_bound(hz.begin(), hz.end(), range.stop_hz) - hz.begin()};
}

std::pair<std::size_t, std::size_t> channels_around(const trace& readings, double frequency_hz)
{
    const auto& hz = readings.frequency_hz;
    // A bank's channels are evenly spaced, so there is seldom a need to search.
    constexpr double rounding = 1e-6;
    const double share = (frequency_hz - hz.front()) / (hz.back() - hz.front());
    if (share >= 0 && share < 1) {
        const auto guess = std::min<std::size_t>(share * (hz.size() - 1) + rounding, hz.size() - 2);
        if (hz[guess] <= frequency_hz && frequency_hz < hz[guess + 1])
            return {guess, guess + 1};
    }
    const std::size_t above = std::upper_bound(hz.begin(), hz.end(), frequency_hz) - hz.begin();
    return {above ? above - 1 : 0, std::min(above, hz.size() - 1)};
}

double level_at(const trace& readings, const std::vector<float>& levels, double frequency_hz)
{
    const auto& hz = readings.frequency_hz;
    const auto [below, above] = channels_around(readings, frequency_hz);
    if (below == above)
        return levels[below];
    const double along = (frequency_hz - hz[below]) / (hz[above] - hz[below]);
    const double chord = levels[below] + along * (levels[above] - levels[below]);
    if (hz.size() < 3)
        return chord;
    // In dB a sine's response is a parabola, and nothing bends more sharply than that.
    const auto middle = std::clamp<std::size_t>(along < 0.5 ? below : above, 1, hz.size() - 2);
    const double bend = 2 * levels[middle] - levels[middle - 1] - levels[middle + 1];
    return chord + std::clamp(bend * along * (1 - along) / 2, 0.0, measure::scallop_db);
}

std::vector<double> tuning_points(const trace& readings, const std::vector<float>& levels,
                                  frequency_range range)
{
    const auto& hz = readings.frequency_hz;
    std::vector<double> points{range.start_hz, range.stop_hz};
    const auto [first, last] = channels_in(readings, range);
    for (auto k = first; k < last; ++k) {
        double tuned = hz[k];
        if (k > 0 && k + 1 < hz.size()) {
            const double left = levels[k] - levels[k - 1], right = levels[k] - levels[k + 1];
            if (left >= 0 && right >= 0 && left + right > 0)
                tuned += (hz[k + 1] - hz[k]) * (left - right) / (2 * (left + right));
        }
        points.push_back(std::clamp(tuned, range.start_hz, range.stop_hz));
    }
    return points;
}

frequency_range bandwidth_20db(const trace& readings)
{
    const auto& peak = readings.peak_dbuv;
    const float threshold = *std::max_element(peak.begin(), peak.end()) - 20;
    const auto counts = [&](float level) { return level >= threshold; };
    return {
        readings.frequency_hz[std::find_if(peak.begin(), peak.end(), counts) - peak.begin()],
        readings.frequency_hz[peak.rend() - std::find_if(peak.rbegin(), peak.rend(), counts) - 1]};
}

} // namespace gr::nbplc::rules
