// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/lanes.h"
#include "measure/detectors.h"
#include "measure/sender_gate.h"

#include <vector>

namespace gr::nbplc::measure
{

/// Some windows of a bank, each a row of powers that the detectors can take.
struct window_rows {
    std::size_t channels = 0;
    std::vector<double> seconds; ///< of each one's middle
    volk::vector<float> powers;

    std::size_t stride() const { return dsp::rounded_up(channels, dsp::row_multiple); }
    float* row(std::size_t window) { return &powers[window * stride()]; }
    void add(double at_seconds, const float* added);
    void drop(std::size_t count);
};

/// What a bank reads of one sender's frames, as if they came back to back for long enough. Levels
/// are volts, before any correction.
struct sender_reading {
    double level_dbuv = 0; ///< in the band, as the wide filters roughly tell it
    double share = 0;      ///< of the record's time that its frames take
    int frames = 0;
    double windows = 0; ///< that the readings rest on, all independent
    std::vector<float> peak, quasi_peak, average, mean, rms;
};

/// A bank's detectors, once for each sender. They run only while the gate is open for it.
class gated_detectors
{
public:
    gated_detectors(const cispr_band& band, double step_seconds)
        : d_band(band), d_step_seconds(step_seconds)
    {
    }

    /// Takes those windows from the front that the gate has decided on.
    void take(window_rows& waiting, const sender_gate& gate);
    /// The gate is not asked about any earlier time again.
    double taken_seconds() const { return d_taken_seconds; }
    /// Without its level and share. No windows, if the gate never opened for it in this bank.
    sender_reading read(int sender) const;

private:
    cispr_band d_band;
    double d_step_seconds, d_taken_seconds = -INFINITY;
    std::map<int, detectors> d_detectors;
};

} // namespace gr::nbplc::measure
