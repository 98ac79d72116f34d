// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measure/observation.h"

namespace gr::nbplc::rules
{

/// Chosen: a spectrum's floor is the level that this share of its points lie under.
constexpr double floor_share = 0.02;

/// A band is occupied if it stands so far out of the quietest part of the spectrum.
constexpr double least_prominence_db = 15;

/// A cyclic prefix makes the spectrum ripple, with a crest on every tone. The shortest gives 0.06.
constexpr double least_ripple = 0.025;
/// The most ripple that noise of this width and length shows by chance.
double ripple_doubt(double width_hz, double seconds);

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

struct presence {
    bool occupied = false;   ///< something in the band stands out from the rest of the spectrum
    bool many_tones = false; ///< and is no lone carrier
    bool recognised = false; ///< and it has the plan's tones
    std::string doubt;       ///< why it was not recognised
    /// No frame decodes, but there is a signal as wide as the band that may be the plan's.
    std::optional<apparent_band> undecoded;
};

/// Tells the plan's signal from silence, noise and other signals. The traces are the observation's,
/// as far as the input may speak.
presence find_signal(const tone_mask& mask, const std::vector<trace>& traces,
                     const measure::observation& seen, const std::string& band_missing);

} // namespace gr::nbplc::rules
