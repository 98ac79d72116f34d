// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <string>

namespace gr::nbplc
{

constexpr double pi = 3.14159265358979323846;

inline double db_from_power(double ratio) { return 10 * std::log10(ratio); }
inline double power_from_db(double db) { return std::pow(10.0, db / 10); }
/// A verdict calls this several times for each channel, and exp() takes half as long as pow().
inline double volts_from_dbuv(double dbuv) { return 1e-6 * std::exp(dbuv * (std::log(10.0) / 20)); }
/// Takes the mean square in V^2.
inline double dbuv_from_power(double power) { return db_from_power(power) + 120; }

/// As in "63.3 kHz".
std::string format_hz(double hz);
/// As in "1.2 MS/s".
std::string format_rate(double samples_per_second);
/// As in "7 ms".
std::string format_seconds(double seconds);

} // namespace gr::nbplc
