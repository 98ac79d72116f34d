// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/sender_bounds.h"

#include "measure/resolution_filter.h"

#include <algorithm>

namespace gr::nbplc::rules
{

// Measured with our detectors: over less time a quasi-peak reads noise lower than its standard
// error allows for. That also holds a whole cycle of the mains.
constexpr double least_gated_seconds = 0.03;
// From CISPR 16-1-1: the time constant of the meters. A shorter record shows only what its peak is.
constexpr double least_record_seconds = 0.16;
// From CISPR 16-1-1's pulse response, rounded up: the quasi-peak of one pulse a second, over its
// peak. It grows with the root of their rate.
constexpr double pulse_a_second_a = 0.1, pulse_a_second_b = 0.05;
// Chosen: a long stretch of bursts has not so many times the power of a short one by chance.
constexpr double power_stands_out = 2;
// Derived from the detectors' constants: the diode conducts in about this share of the windows.
constexpr double charging_share_a = 0.5, charging_share_b = 0.1;
// Chosen: only the worst few channels decide a pass.
constexpr double upper_standard_errors = 2;

bool sender_bounds::is_the_whole_record(int sender) const
{
    return d_time.settled && d_time.senders[sender].share >= back_to_back_share;
}

/// One standard error of a reading that rests on these windows, as a share of it.
double sender_bounds::standard_error(const measure::levels& own, std::size_t k,
                                     detector which) const
{
    const double ratio = own.rms[k] / std::max(own.mean[k], 1e-30f);
    const double spread = std::sqrt(std::max(ratio * ratio - 1, 0.0));
    const double charging = is_band_a(d_bank) ? charging_share_a : charging_share_b;
    return spread / std::sqrt(own.windows * (which == detector::quasi_peak ? charging : 1));
}

/// The highest that was read in a sender's frames, or in the whole record if no window met one.
double sender_bounds::peak_of(int number, std::size_t k) const
{
    const auto& sender = d_bank.activity.senders[number];
    if (!sender.frames.windows)
        return d_bank.raw_volts(d_bank.peak_dbuv, k);
    // A frame that is shorter than the filter's response does not fill it.
    const double filled = std::erf(d_time.senders[number].longest_frame /
                                   (std::sqrt(8.0) * measure::sigma_seconds(d_bank.rbw_hz)));
    return std::max(sender.frames.peak[k], sender.gated.windows ? sender.gated.peak[k] : 0) /
           filled;
}

/// Modems that sound alike count as one sender, and dilute each other. This is the most that
/// one frame, or the frames of one address, read over the mean of all.
bounding_level sender_bounds::unevenness(int number, std::size_t k) const
{
    const auto& sender = d_bank.activity.senders[number];
    if (sender.highest_frame.empty())
        return {1, {number}};
    const double mean = std::max(sender.payload.mean[k], 1e-30f);
    // Where frames fill the record, it is the measurement itself of what happens only once.
    const auto& highest =
        is_the_whole_record(number) ? sender.highest_recurring_frame : sender.highest_frame;
    bounding_level worst{std::max(1.0, highest[k] / mean), {number}};
    for (const auto& [address, own] : sender.payload_by_address)
        if (own.mean[k] > mean * measure::chance_of_a_mean(own.windows))
            worst = {std::max(worst.volts, own.mean[k] / mean), {number, address}};
    return worst;
}

bool sender_bounds::has_enough_frames(int number) const
{
    const double windows = d_bank.activity.senders[number].gated.windows;
    return windows >= std::max(fewest_gated_windows, least_gated_seconds * d_bank.rbw_hz) &&
           d_bank.seconds >= least_record_seconds;
}

bounding_level sender_bounds::upper_bound_of(int number, std::size_t k) const
{
    const auto& sender = d_bank.activity.senders[number];
    auto most = unevenness(number, k);
    if (is_the_whole_record(number)) {
        most.volts *= d_bank.raw_volts(d_bank.readings(d_which), k);
        return most;
    }
    if (!has_enough_frames(number))
        return {peak_of(number, k), {number}};
    // A whole second of frames is the measurement itself.
    const double seconds = sender.gated.windows / d_bank.rbw_hz;
    const double unseen = std::max(0.0, 1 - seconds / settling_seconds);
    most.volts *= 1 + unseen * upper_standard_errors * standard_error(sender.gated, k, d_which);
    if (d_which == detector::quasi_peak) {
        // A few pulses have not charged the detector as far as more of them would.
        const double weight = is_band_a(d_bank) ? pulse_a_second_a : pulse_a_second_b;
        most.volts = std::max(most.volts * sender.quasi_peak[k],
                              sender.gated.peak[k] * weight / std::sqrt(seconds));
    } else {
        // What a short record holds for a moment may go on after its end.
        most.volts =
            std::max<double>(most.volts * std::max(sender.average[k], sender.gated.mean[k]),
                             d_time.settled ? 0 : sender.highest_short_mean[k]);
    }
    return most;
}

/// A fragment of a frame is one of the other senders', unless it shows more than they do.
bool sender_bounds::is_judged(int number, std::size_t k) const
{
    if (number == 0 || !d_time.senders[number].is_fragment || has_enough_frames(number))
        return true;
    const auto &own = d_bank.activity.senders[number].frames,
               &usual = d_bank.activity.senders[0].frames;
    return own.windows && usual.windows &&
           own.mean[k] > usual.mean[k] * measure::chance_of_a_mean(own.windows);
}

/// Whether the time that the gates leave out holds something that the frames do not.
bool sender_bounds::is_more_outside_the_gates(std::size_t k) const
{
    double peak = 0, rms = 0;
    for (std::size_t n = 0; n < d_time.senders.size(); ++n) {
        if (!is_judged(n, k))
            continue;
        const auto& frames = d_bank.activity.senders[n].frames;
        peak = std::max(peak, peak_of(n, k));
        rms = std::max(rms, frames.windows ? frames.rms[k] : peak);
    }
    const double whole_rms = d_bank.raw_volts(d_bank.rms_dbuv, k);
    return d_bank.raw_volts(d_bank.peak_dbuv, k) > peak_stands_out * peak ||
           whole_rms * whole_rms > power_stands_out * rms * rms;
}

} // namespace gr::nbplc::rules
