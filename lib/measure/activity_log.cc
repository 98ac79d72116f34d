// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/activity_log.h"

#include "dsp/lanes.h"
#include "dsp/statistics.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::nbplc::measure
{
namespace
{

// No frame is shorter than twice this, and a click is.
constexpr double sustained_seconds = 2e-3;
// In classes from the highest sustained one.
constexpr int lowest_frame = -2, highest_frame = 4, highest_pause = -4;
constexpr double fewest_lull_windows = 12;
// Louder classes count as lulls too while their own windows are no more than this much louder.
constexpr double lull_tolerance = 1.2;
// No class that lies more than so many over one with enough windows comes within that tolerance.
constexpr int lull_classes = 4;
constexpr double least_pause_depth = 10;
// 130 dB under the signal, which is 10 dB under the noise of the best 24-bit converter. The gate's
// channels overlap, and hold the signal's power more than three times.
constexpr float no_floor = 3e-14f;
// Noise dips so far for one window, but not for so many in a row.
constexpr int floorless_run = 6;

[[gnu::always_inline]] inline void accumulate(const float* __restrict powers, std::size_t channels,
                                              double* __restrict envelope, double* __restrict power,
                                              float* __restrict kept)
{
    for (std::size_t k = 0; k < channels; ++k) {
        envelope[k] += std::sqrt(powers[k]);
        power[k] += powers[k];
        kept[k] = powers[k];
    }
}

std::vector<float> means(const volk::vector<double>& sums, double windows, bool root = false)
{
    std::vector<float> values;
    for (double sum : sums)
        values.push_back(root ? std::sqrt(sum / windows) : sum / windows);
    return values;
}

} // namespace

activity_log::activity_log(std::size_t channels, std::pair<std::size_t, std::size_t> gate,
                           std::vector<std::size_t> beside, double step_seconds)
    : d_channels(channels), d_gate(gate), d_beside(std::move(beside)),
      d_run_windows(std::ceil(sustained_seconds / (steps_per_window * step_seconds))),
      d_previous(channels), d_run_lowest(INT_MAX), d_sustained(INT_MIN)
{
}

void activity_log::level_class::add(const level_class& other)
{
    windows += other.windows;
    envelope.resize(other.envelope.size());
    power.resize(other.power.size());
    for (std::size_t k = 0; k < envelope.size(); ++k)
        envelope[k] += other.envelope[k];
    for (std::size_t k = 0; k < power.size(); ++k)
        power[k] += other.power[k];
}

std::size_t activity_log::sorting_channels() const
{
    return std::max(d_gate.second, d_beside.empty() ? 0 : d_beside.back() + 1);
}

activity_log::places activity_log::sort(const float* powers)
{
    const int level = level_of(powers);
    places found{&d_classes[level], nullptr};
    found.own->envelope.resize(d_channels);
    found.own->power.resize(d_channels);
    ++found.own->windows;
    const int neighbour = std::max(d_level_before, level);
    if (d_windows > 2 && neighbour <= d_loudest_lull) {
        found.lull_before = &d_lulls[neighbour];
        found.lull_before->power.resize(d_channels);
        if (++found.lull_before->windows >= fewest_lull_windows)
            d_loudest_lull = std::min(d_loudest_lull, neighbour + lull_classes);
    }
    d_level_before = std::exchange(d_previous_level, level);
    return found;
}

void activity_log::add(const places& to, const float* powers, std::size_t first, std::size_t count)
{
    if (to.lull_before)
        dsp::vectorised<dsp::add_to_totals>(&d_previous[first], count,
                                            &to.lull_before->power[first]);
    dsp::vectorised<accumulate>(powers, count, &to.own->envelope[first], &to.own->power[first],
                                &d_previous[first]);
}

int activity_log::level_of(const float* powers)
{
    ++d_windows;
    float gate = 1e-30f;
#pragma omp simd reduction(+ : gate)
    for (auto k = d_gate.first; k < d_gate.second; ++k)
        gate += powers[k];
    const int level = std::ilogb(gate);
    d_run_lowest = std::min(d_run_lowest, level);
    if (d_windows % d_run_windows == 0)
        d_sustained = std::max(d_sustained, std::exchange(d_run_lowest, INT_MAX));
    if (d_floorless_windows < floorless_run && !d_beside.empty())
        look_for_a_floor(powers, gate);
    return level;
}

double activity_log::mean_gate(const level_class& sums) const
{
    return std::accumulate(sums.power.begin() + d_gate.first, sums.power.begin() + d_gate.second,
                           0.0) /
           sums.windows;
}

activity_log::level_class activity_log::lulls() const
{
    level_class quietest;
    for (const auto& [level, sums] : d_lulls) {
        if (quietest.windows >= fewest_lull_windows &&
            mean_gate(sums) > lull_tolerance * mean_gate(quietest))
            break;
        quietest.add(sums);
    }
    return quietest;
}

void activity_log::look_for_a_floor(const float* powers, float gate)
{
    // A quantiser without noise is silent in the pauses, which proves nothing.
    const float threshold = gate > 1e-20f ? no_floor * gate : 0;
    const std::size_t empty = std::count_if(d_beside.begin(), d_beside.end(),
                                            [&](auto k) { return powers[k] < threshold; });
    d_floorless_windows = 2 * empty > d_beside.size() ? d_floorless_windows + 1 : 0;
}

void activity_log::restart()
{
    d_classes.clear();
    d_lulls.clear();
    d_loudest_lull = INT_MAX;
    d_run_lowest = INT_MAX;
    d_sustained = INT_MIN;
    d_floorless_windows = 0;
}

activity activity_log::read() const
{
    activity found;
    if (d_classes.empty())
        return found;
    const int reference = d_sustained == INT_MIN ? d_classes.rbegin()->first : d_sustained;
    level_class frames, pauses;
    const auto quietest = lulls();
    double loud_windows = 0, all_windows = 0;
    for (const auto& [level, sums] : d_classes) {
        all_windows += sums.windows;
        found.by_loudness.push_back(
            {sums.windows,
             means({sums.power.begin(), sums.power.begin() + d_gate.second}, sums.windows)});
        if (level <= reference + highest_pause)
            pauses.add(sums);
        if (level >= reference + lowest_frame)
            loud_windows += sums.windows;
        if (level >= reference + lowest_frame && level <= reference + highest_frame)
            frames.add(sums);
    }

    found.duty = loud_windows / all_windows;
    found.frame_windows = frames.windows;
    found.lull_windows = quietest.windows;
    found.frame_mean = means(frames.envelope, frames.windows);
    found.frame_rms = means(frames.power, frames.windows, true);
    found.pause_rms = means(pauses.power, pauses.windows, true);
    found.lull_rms = means(quietest.power, quietest.windows, true);
    found.has_pauses =
        quietest.windows > 0 && least_pause_depth * mean_gate(quietest) < mean_gate(frames);
    found.floorless = d_floorless_windows == floorless_run;
    return found;
}

} // namespace gr::nbplc::measure
