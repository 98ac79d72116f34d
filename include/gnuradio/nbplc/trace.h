// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/limit.h>

namespace gr::nbplc
{

/// Detectors that have run this long read a steady sine within 0.2 dB.
constexpr double settling_seconds = 0.95;

/// CISPR 16-1-1's bandwidths for bands A and B.
constexpr double narrow_rbw_hz = 200, wide_rbw_hz = 9e3;
/// A Gaussian filter's noise bandwidth over its -6 dB bandwidth.
constexpr double noise_bandwidth = 0.7526;

/// Readings of one resolution bandwidth in dB(uV), one value a channel. All NaN until one whole
/// filter window has been seen.
struct NBPLC_API trace {
    std::string name; ///< the CISPR band whose time constants apply: "A" or "B"
    double rbw_hz = 0;
    double window_seconds = 0;  ///< the shortest record that gives a reading
    double seconds = 0;         ///< how long the detectors have run
    frequency_range span{0, 0}; ///< all of it lies within half a step of a channel
    std::vector<double> frequency_hz;
    std::vector<float> peak_dbuv;
    std::vector<float> quasi_peak_dbuv; ///< a lower bound until settled
    std::vector<float> average_dbuv;    ///< CISPR-average; a lower bound until settled
    std::vector<float> rms_dbuv;
    std::vector<float> mean_dbuv;     ///< plain mean of the envelope, with no meter
    std::vector<float> correction_db; ///< what has been added to each reading
    /// The r.m.s. noise that a check put down to the recorder. Empty if it looked for none.
    std::vector<float> floor_dbuv;
    std::string input; ///< the name of what was measured, in a check's result
    /// The r.m.s. level between the frames. Empty unless a check found a pause that holds the
    /// filter.
    std::vector<float> pause_dbuv;

    bool measured() const { return seconds > 0; }
    bool settled() const { return seconds >= settling_seconds; }
    const std::vector<float>& readings(detector which) const;
};

/// A spectrum analyser's readings, with as much as is known of how they were taken.
struct analyser_trace {
    std::vector<double> frequency_hz; ///< rising
    std::vector<double> level_dbuv;
    std::optional<nbplc::detector> detector;
    std::optional<double> rbw_hz;
    /// Each point is the highest that a sweep met on its way, so nothing lies between two points.
    bool swept = false;
    std::optional<double> vbw_hz{}; ///< the video bandwidth; by default, no less than the other
    std::string conductor{};        ///< such as "neutral", if the file says
    std::vector<double> over_range_hz{}; ///< points whose level may be any higher
    /// For how long each frequency was watched, if that is known: infinite in max hold, and 0 for a
    /// single sweep of unknown speed.
    std::optional<double> dwell_seconds{};
    bool held = false; ///< the user vouches that each point met frames, as if back to back
};

} // namespace gr::nbplc
