#pragma once

#include <gnuradio/nbplc/limit.h>

namespace gr::nbplc
{

/// The part of a line that lies in a range, if any does.
std::optional<limit> crop(const limit& line, frequency_range range);

/// EN 50065-1 calls a signal of less than this bandwidth narrow-band.
constexpr double narrow_band_hz = 5e3;

/// What takes the place of the total-level limit for a narrow-band signal under 95 kHz.
limit narrow_band_limit(const limit& total_level, const limit_options& options);

} // namespace gr::nbplc
