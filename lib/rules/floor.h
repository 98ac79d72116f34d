// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measure/observation.h"

#include <gnuradio/nbplc/verdict.h>

namespace gr::nbplc::rules
{

/// The mean of the envelope of noise, over its r.m.s. value.
constexpr double mean_of_noise = 0.886227;

/// A Gaussian filter is 96 dB down this many bandwidths from a carrier.
constexpr double carrier_bandwidths = 2;

/// Takes out whatever is as narrow as a carrier, and leaves slopes as they are. At the ends a
/// rising floor cannot be told from a carrier's flank.
std::vector<double> without_carriers(const trace& bank, std::vector<double> levels);

/// What the recorder may have added to each channel of one bank, in r.m.s. volts before any
/// correction. Each is the most that the evidence allows.
struct recorder_floor {
    std::vector<double> noise;
    std::vector<double> stations; ///< what stands out of the noise in the ambient record
    std::vector<double> spurs;    ///< steady carriers on simple fractions of the sample rate
    double least_noise = 0;       ///< what the quiet channels hold at the quietest moments
};

/// One for each bank of the observation; empty for a bank without readings. The floor comes from
/// the ambient record, else from the pauses between frames, and only else from the spectrum's
/// shape.
std::vector<recorder_floor> find_floors(const measure::observation& seen, const band_plan& plan,
                                        const check_options& options, double flat_to_hz);

/// The r.m.s. level in the plan's band between the frames, in dBuV. It decides no verdict.
std::optional<double> noise_in_band(const measure::observation& seen, const band_plan& plan,
                                    const correction& added, bool has_signal);

} // namespace gr::nbplc::rules
