// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/trace.h>

namespace gr::nbplc::rules
{

/// A signal as wide as the plan's band, wherever it lies.
struct apparent_band {
    double offset_hz; ///< by which it lies too high
    double error_hz;  ///< the offset may be out by so much
    bool has_tones;   ///< it is shown to have the plan's spacing
    bool lacks_tones; ///< it is shown not to

    bool is_misplaced() const { return std::abs(offset_hz) > error_hz; }
};

/// Looks for one in the r.m.s. readings of a 200 Hz filter, which saw it for so many seconds.
std::optional<apparent_band> find_band(const tone_mask& mask, const trace& readings,
                                       double on_seconds);

/// As in "433 Hz too high".
std::string describe_offset(double hz);

} // namespace gr::nbplc::rules
