// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measure/filter_bank.h"

namespace gr::nbplc::measure
{

/// Reads each sender by its own frames, as an analyser's time gate does. The widest bank hears the
/// frames, and gates all banks.
class sender_meter
{
public:
    /// Those of the banks that keep their windows. The first is the widest.
    sender_meter(const std::vector<filter_bank*>& banks, frequency_range band,
                 double preamble_seconds);

    /// Takes from each bank's waiting windows.
    void take(const std::vector<window_rows*>& waiting);
    /// For each bank, the same senders in the same order: the one with the most time first.
    std::vector<std::vector<sender_reading>> read() const;

private:
    sender_gate::sound sound_of(const float* powers) const;

    std::array<std::size_t, 4> d_borders; // the channels between which the parts of a sound lie
    double d_power_per_channel_sum;
    sender_gate d_gate;
    std::vector<gated_detectors> d_detectors;
    double d_step_seconds, d_heard_until = -INFINITY, d_heard_seconds = 0;
};

} // namespace gr::nbplc::measure
