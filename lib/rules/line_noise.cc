// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/floor.h"

#include "rules/trace_reading.h"
#include "spec/units.h"

namespace gr::nbplc::rules
{
namespace
{

// From the frames' lengths: one that is still under way at the end has not been counted, and may
// have taken this share of a second.
constexpr double uncounted_frames_share = 0.2;

/// The mean power of a channel, in so many of the quietest windows.
double quietest_power(const measure::activity& sorted, std::size_t channel, double windows)
{
    double sum = 0, left = windows;
    for (const auto& each : sorted.by_loudness) {
        const double taken = std::min(left, each.windows);
        sum += taken * each.power[channel];
        left -= taken;
    }
    return sum / windows;
}

} // namespace

std::optional<double> noise_in_band(const measure::observation& seen, const band_plan& plan,
                                    bool has_signal)
{
    const auto* wide = seen.find(wide_rbw_hz);
    if (!wide || !wide->measured() || wide->activity.lull_rms.empty())
        return {};
    const auto& sorted = wide->activity;
    const auto [first, last] = channels_in(*wide, {plan.first_hz(), plan.last_hz()});
    if (first >= last)
        return {};
    double windows = 0;
    for (const auto& each : sorted.by_loudness)
        windows += each.windows;
    // The plan's signal is no noise, even if its frames do not decode.
    const double loud_share = has_signal && seen.envelope ? seen.envelope->duty : 0;
    const double decoded_share = seen.frame_seconds / seen.seconds;
    windows *= 1 - (decoded_share > 0 ? decoded_share : loud_share) - uncounted_frames_share;
    const bool has_time_to_spare = windows > sorted.lull_windows;

    double power = 0;
    for (auto k = first; k < last; ++k) {
        const double here = has_time_to_spare ? quietest_power(sorted, k, windows)
                                              : std::pow(sorted.lull_rms[k], 2);
        power += here * power_from_db(wide->correction_db[k]) / (last - first);
    }
    const double width_hz = plan.last_hz() - plan.first_hz() + plan.spacing_hz();
    const double dbuv =
        dbuv_from_power(power * width_hz / (noise_bandwidth * wide->rbw_hz) + 1e-30);
    // Frames that leave no pause still show how much noise there can be.
    if (!has_time_to_spare && seen.envelope && seen.frames.snr_db)
        return std::min(dbuv, seen.envelope->active_dbuv - *seen.frames.snr_db);
    return dbuv;
}

} // namespace gr::nbplc::rules
