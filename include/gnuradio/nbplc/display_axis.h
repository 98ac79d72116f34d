// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/verdict.h>

namespace gr::nbplc
{

/// The points of a trace on a stream output, as a Vector Sink's own fields name them.
struct NBPLC_API display_axis {
    /// A Vector Sink averages, and would never forget a NaN. These lie off any screen.
    static constexpr float no_reading_dbuv = -100, no_limit_dbuv = 300;
    /// Of each item on a stream output. Qt's sinks wait until they have up to 64 bytes of floats.
    static constexpr int copies = 16;

    double start_hz = 0, step_hz = 150;
    int points = 1024;

    /// Throws std::invalid_argument if it makes no sense. Returns the bytes of one vector.
    int item_size() const;
    /// Each point is the highest reading within half a step, so that no peak is lost.
    void write(const std::vector<trace>& traces, detector which, float* readings) const;
    /// At each point, the limit with the least margin, and the reading by that limit's detector and
    /// bandwidth. Where no limit binds, the reading is the peak.
    void write(const check_result& result, float* readings, float* limits) const;
};

} // namespace gr::nbplc
