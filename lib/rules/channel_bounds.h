// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "rules/floor.h"

namespace gr::nbplc::rules
{

/// These detectors end in a meter, which takes time to rise.
inline bool is_slow(detector which)
{
    return which == detector::quasi_peak || which == detector::average;
}

/// How the state of a record bears on its quasi-peak and average readings.
struct timing {
    bool settled = true;
    /// The bank's senders are the modems', so each is to be judged by its own frames.
    bool gated = false;
    /// The band is filtered out, so what the gate heard only once may be an event and no frame.
    bool behind_a_filter = false;
    /// Under 1, frames take so much of the time but do not show, so nothing could be gated.
    double unseen_duty = 1;
    /// A ratio is asked of frames that go on, and their quasi-peak ends above the plain mean.
    bool goes_on = false;
    double repeats_per_second = 1; ///< of a record that is looped
};

/// Bounds on the modem's own reading in each channel of a bank, for one detector.
struct channel_bounds {
    std::vector<float> upper_dbuv, lower_dbuv; ///< the readings that they start from
    /// The upper one rises by what the record's edges may hide. The lower one falls by what the
    /// recorder and the surroundings may have added, which is mostly `explained_by`.
    std::vector<float> hidden_db, explained_db;
    std::vector<obstacle> explained_by;
    /// The index of the sender whose frames gave each bound, or -1 if the whole record did.
    std::vector<int> upper_sender, lower_sender;
};

/// The channels in which a carrier stands well out of these levels.
std::vector<std::size_t> carriers_in(const std::vector<float>& levels_dbuv);

/// Without a floor, the signal is computed and all that is read is its own.
channel_bounds bound_channels(const measure::bank_reading& bank, detector which, const timing& time,
                              const recorder_floor* floor,
                              const std::vector<analyser_trace>& ambient);

} // namespace gr::nbplc::rules
