// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measure/envelope_meter.h"
#include "measure/filter_bank.h"
#include "measure/tone_meter.h"

#include <gnuradio/nbplc/verdict.h>

namespace gr::nbplc::measure
{

/// In V^2/Hz: what the pauses hold over some frequencies, and by how much more the frames do.
struct noise_rise {
    double from = NAN, by = NAN;
    double hz = NAN; ///< about where
};

/// All that was measured, before any rule is applied.
struct observation {
    double sample_rate = 0;
    double seconds = 0;
    std::vector<bank_reading> banks;
    std::optional<envelope_reading> envelope;
    std::vector<double> tone_power_dbuv;
    std::vector<sender_tones> tones_by_sender;
    traffic_summary traffic;
    noise_rise far_above_the_band;
    frame_summary frames;
    /// At some moment of a frame there was nothing at all beside the band, not even noise.
    bool floorless = false;
    double step_volts = 0; ///< of the quantiser, before any correction
    bool clipped = false;
    std::uint64_t gaps = 0;
    bool incomplete = false; ///< a stop or a lock has lost a part of a file
    bool came_through_radios = false;
    double max_offset_hz = 0;        ///< of a search for the offset before the input
    std::optional<double> offset_hz; ///< that it took off the strongest sender
    double skipped_seconds = 0;      ///< before the record, until that search had found a frame

    /// Null if the rate has no room for this bandwidth.
    const bank_reading* find(double rbw_hz) const
    {
        for (const auto& candidate : banks)
            if (candidate.rbw_hz == rbw_hz)
                return &candidate;
        return nullptr;
    }
};

} // namespace gr::nbplc::measure
