#pragma once

#include <optional>

namespace gr::nbplc
{

/// Levels are those at the output. What has no level is left out.
struct channel_options {
    double gain = 1;                  ///< of the direct path; negative inverts
    double clock_offset_ppm = 0;      ///< positive: the transmitter runs fast
    double echo_gain = 0;             ///< against the direct path
    double echo_seconds = 20e-6;      ///< rounded to whole samples
    std::optional<double> noise_dbuv; ///< white, r.m.s. up to half the sample rate
    double mains_hz = 50;
    std::optional<double> hum_dbuv;
    double interferer_hz = 63.3e3;
    std::optional<double> interferer_dbuv;
    /// The crest of a damped 100 kHz ring at twice the mains frequency.
    std::optional<double> impulse_dbuv;
    double impulse_seconds = 10e-6; ///< the ring's time constant
};

} // namespace gr::nbplc
