// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/trace.h>

namespace gr::nbplc::rules
{

/// Channels first to last - 1 lie in the range.
std::pair<std::size_t, std::size_t> channels_in(const trace& readings, frequency_range range);

/// The channels on either side of a frequency. Beyond the ends, both are the outermost.
std::pair<std::size_t, std::size_t> channels_around(const trace& readings, double frequency_hz);

/// What a filter tuned between the channels would read.
double level_at(const trace& readings, const std::vector<float>& levels, double frequency_hz);

/// The frequencies at which to read a range: its ends and channels, with each local maximum moved
/// to where the emission lies.
std::vector<double> tuning_points(const trace& readings, const std::vector<float>& levels,
                                  frequency_range range);

/// The span of all peak readings within 20 dB of the highest (EN 50065-1 figure 1).
frequency_range bandwidth_20db(const trace& readings);

} // namespace gr::nbplc::rules
