// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/tone_mask.h>

#include <memory>
#include <optional>
#include <vector>

namespace gr::nbplc
{

/// Levels are those at the output. What has no level is left out.
struct channel_options {
    double gain = 1;                  ///< of the direct path; negative inverts
    double clock_offset_ppm = 0;      ///< positive: the transmitter runs fast
    double echo_gain = 0;             ///< against the direct path
    double echo_seconds = 20e-6;      ///< rounded to whole samples
    std::optional<double> noise_dbuv; ///< the background, r.m.s. up to half the sample rate
    double mains_hz = 50;
    std::optional<double> hum_dbuv;
    double interferer_hz = 63.3e3;
    std::optional<double> interferer_dbuv;
    /// The crest of a damped 100 kHz ring at twice the mains frequency.
    std::optional<double> impulse_dbuv;
    double impulse_seconds = 10e-6; ///< the ring's time constant

    double noise_slope_db_per_khz = 0; ///< of the background; 0 is white, and negative falls
    /// White noise in bursts at twice the mains frequency: its r.m.s. value while it is on.
    std::optional<double> burst_dbuv;
    double burst_seconds = 1e-3;
    double burst_degrees = 0; ///< the phase of the mains at which a burst starts
    /// The level of a carrier on each multiple of comb_hz under half the sample rate.
    std::optional<double> comb_dbuv;
    double comb_hz = 10e3;
    /// The signal's gain as (Hz, dB), straight in log f between points and level beyond them.
    /// Its phase is the least that such a gain allows.
    std::vector<std::pair<double, double>> response;
    /// Volts at the channel's rate, which are added over and over.
    std::shared_ptr<const std::vector<float>> recorded_noise;
    double recorded_gain = 1;

    /// In place of noise_dbuv: the background lies this far under a tone, as a mean over the live
    /// tones. It counts the gain, but not the echo or the response.
    std::optional<double> snr_db;
    std::optional<tone_mask> mask;     ///< for snr_db: the sender's
    std::optional<double> signal_dbuv; ///< for snr_db: the sender's level; default: the plan's
};

} // namespace gr::nbplc
