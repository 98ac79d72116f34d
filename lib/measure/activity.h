// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measure/detectors.h"
#include "measure/traffic_sums.h"

namespace gr::nbplc::measure
{

/// From the readings of a detector that reads so much of a steady 1 V.
std::vector<float> as_volts(std::vector<float> levels_dbuv, double one_volt_dbuv = 120);

/// What a bank reads of one sender. Levels are volts, before any correction.
struct sender_reading : sender_levels {
    /// Behind the time gate, as if its frames came back to back for long enough.
    levels gated;
    std::vector<float> quasi_peak, average;
    std::vector<float> highest_short_mean;

    void append(const sender_reading& more);
};

/// A bank's readings during the frames, and between them.
struct activity {
    levels frames; ///< of the signal; of the whole record if no frame was found
    levels pauses;
    levels lulls;            ///< the quietest moments, which show the recorder's own noise
    bool has_pauses = false; ///< the lulls lie far under the frames
    /// In the order of traffic_summary::senders. Empty unless they were gated.
    std::vector<sender_reading> senders;

    void append(const activity& more);
};

/// Sorts the windows of some channels of a bank by what the traffic was. For each sender it can
/// also run detectors that stand still between its frames, as behind an analyser's time gate.
class activity_meter
{
public:
    activity_meter(const cispr_band& band, std::size_t channels, double step_seconds,
                   bool gates_senders);

    /// There is a row for each moment.
    void add(const std::vector<moment>& moments, const dsp::power_rows& rows);
    void follow(const traffic& heard);
    void restart();
    /// Nothing may be added after it.
    activity finish(const traffic& heard, const traffic_summary& summary);

private:
    sender_reading of_sender(int number) const;

    cispr_band d_band;
    std::size_t d_channels;
    double d_step_seconds;
    bool d_gates_senders;
    traffic_sums d_sums;
    std::map<int, detectors> d_gated;
};

} // namespace gr::nbplc::measure
