// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/limit.h>

#include <algorithm>

namespace gr::nbplc
{

inline bool overlap(frequency_range a, frequency_range b)
{
    return a.start_hz < b.stop_hz && b.start_hz < a.stop_hz;
}

inline frequency_range hull(frequency_range a, frequency_range b)
{
    return {std::min(a.start_hz, b.start_hz), std::max(a.stop_hz, b.stop_hz)};
}

/// What two ranges share. It is upside down if they share nothing.
inline frequency_range intersection(frequency_range a, frequency_range b)
{
    return {std::max(a.start_hz, b.start_hz), std::min(a.stop_hz, b.stop_hz)};
}

/// The part of a line that lies in a range, if any does.
std::optional<limit> crop(const limit& line, frequency_range range);

/// The parts that lie under and over a range.
std::vector<limit> crop_outside(const limit& line, frequency_range range);

/// EN 50065-1 calls a signal of less than this bandwidth narrow-band.
constexpr double narrow_band_hz = 5e3;

/// How far the total-level limit for such a signal lies over the wide-band one: none at 9 kHz, down
/// to -14 dB at 95 kHz.
double narrow_band_offset_db(double frequency_hz);

/// These throw std::invalid_argument, with `what` in the message.
void validate_points(const std::vector<limit_point>& points, const std::string& what);
void validate_user_line(const limit& line);
void validate_correction(const correction& added);

} // namespace gr::nbplc
