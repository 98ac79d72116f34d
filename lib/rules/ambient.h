// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/trace.h>

namespace gr::nbplc::rules
{

/// CISPR allows its own filters about this much, and 10 kHz commonly stands in for 9 kHz.
constexpr double rbw_tolerance = 1.12;

/// Whether the first never reads under the second. R.m.s. and quasi-peak go either way.
inline bool never_under(detector a, detector b)
{
    return a == b || a == detector::peak || b == detector::average;
}

/// Throws std::invalid_argument unless it has rising frequencies, with a finite level for each.
void validate(const analyser_trace& readings);

/// By how much the power of noise may exceed its mean over so many independent windows. Five
/// standard errors are for a line's thousands of channels.
double scatter(double windows, double standard_errors = 5);

/// Chosen: a supply's RC oscillator drifts by this share of its frequency as it warms up.
constexpr double warming_drift_share = 0.005;

/// The most that the set-up alone reads with this detector and bandwidth, in volts before any
/// correction. NaN where the ambient traces say nothing.
std::vector<double> ambient_volts(const std::vector<analyser_trace>& ambient, detector which,
                                  double rbw_hz, const std::vector<double>& frequency_hz,
                                  double drift_share = warming_drift_share);

} // namespace gr::nbplc::rules
