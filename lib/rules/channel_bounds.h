// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "rules/floor.h"

#include <string_view>

namespace gr::nbplc::rules
{

/// These detectors end in a meter, which takes time to rise.
inline bool is_slow(detector which)
{
    return which == detector::quasi_peak || which == detector::average;
}

/// Derived: a sender that takes this share of the time reads within 1 dB of back to back.
constexpr double back_to_back_share = 0.9;

/// How the state of a record bears on its quasi-peak and average readings.
struct timing {
    bool settled = true;
    /// Those of the bank's activity, if each is to be judged by its own frames.
    std::vector<measure::sender_summary> senders;
    /// Under 1, frames take so much of the time but do not show, so nothing could be gated.
    double unseen_duty = 1;
    /// A ratio is asked of frames that go on, and their quasi-peak ends above the plain mean.
    bool goes_on = false;
    double repeats_per_second = 1; ///< of a record that is looped
    /// White noise of these r.m.s. volts is proven to be the recorder's.
    double recorders_noise = 0;

    /// No sender sends back to back, so the whole record stands for none.
    bool is_gated() const { return !senders.empty() && senders[0].share < back_to_back_share; }
};

/// The frames that gave a bound.
struct whose {
    int sender = measure::nobody; ///< its place among the senders; nobody for the whole record
    std::string_view address{};   ///< if only those with one address did
};

/// Bounds on the modem's own reading in each channel of a bank, for one detector.
struct channel_bounds {
    std::vector<float> upper_dbuv, lower_dbuv; ///< the readings that they start from
    /// The upper one rises by what the record's edges may hide. The lower one falls by what the
    /// recorder and the surroundings may have added, which is mostly `explained_by`.
    std::vector<float> hidden_db, explained_db;
    std::vector<obstacle> explained_by;
    std::vector<whose> upper_sender, lower_sender;
};

/// How far a detector can read over the r.m.s. value of noise.
double crest_of_noise(const trace& bank, detector which);

/// The channels in which a carrier stands well out of these levels.
std::vector<std::size_t> carriers_in(const std::vector<float>& levels_dbuv);

/// Without a floor, the signal is computed and all that is read is its own. The bounds are on the
/// worst of the senders, or on `only_sender` if that is one.
channel_bounds bound_channels(const measure::bank_reading& bank, detector which, const timing& time,
                              const recorder_floor* floor,
                              const std::vector<analyser_trace>& ambient,
                              int only_sender = measure::nobody);

} // namespace gr::nbplc::rules
