#pragma once

#include "measure/envelope_meter.h"

#include <gnuradio/nbplc/verdict.h>

namespace gr::nbplc::measure
{

/// All that was measured, before any rule is applied.
struct observation {
    double sample_rate = 0;
    double seconds = 0;
    std::string band_missing; ///< why the input cannot hold the plan's band, if so
    bool exact = false;       ///< no recorder has added noise
    std::vector<trace> traces;
    std::optional<envelope_reading> envelope;
    std::vector<double> tone_power_dbuv;
    frame_summary frames;
    bool clipped = false;
    std::uint64_t gaps = 0;

    /// Null if the rate has no room for this bandwidth.
    const trace* find(double rbw_hz) const
    {
        for (const auto& candidate : traces)
            if (candidate.rbw_hz == rbw_hz)
                return &candidate;
        return nullptr;
    }
};

} // namespace gr::nbplc::measure
