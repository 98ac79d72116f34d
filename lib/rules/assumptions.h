// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/verdict.h>

/// What is taken for granted of an ordinary bench. A verdict names an assumption only if a fault
/// of the usual size, which stands here, would turn it.
namespace gr::nbplc::rules
{

/// At 50 Hz. A supply's emissions come and go with the mains, so no shorter look passes a limit.
constexpr double mains_cycle_seconds = 0.02;

/// They are bits.
enum assumption : unsigned {
    no_distortion = 1 << 0,  ///< the harmonics of probe and recorder are too small to matter
    no_alias = 1 << 1,       ///< an emission lies where it is read
    no_neighbour = 1 << 2,   ///< what goes on in the pauses is the modem's too
    no_drift = 1 << 3,       ///< the neighbours are where the ambient capture has them
    no_phase_noise = 1 << 4, ///< of the radios that the signal came through
    no_limiter = 1 << 5,     ///< nothing ahead of the recorder has a flat loss
    no_filter = 1 << 6,      ///< nor one that rises with frequency
    frames_alike = 1 << 7,   ///< the longest frames are as clean as the short ones that were heard
    trace_held = 1 << 8,     ///< a sweep met frames at each of its points
    load_50_ohm = 1 << 9,    ///< the tones were measured into the load of B.3.2
    whole_voltage = 1 << 10, ///< all of the line's voltage appears at one port of a network
    notch_by_the_tones = 1 << 11, ///< our reading of B.3
    goes_on_unchanged = 1 << 12,  ///< a short record holds all that the modem does
};

namespace usual
{

/// From data sheets: the harmonics of a full-scale sine through a cheap probe and oscilloscope.
constexpr double distortion_dbc = -35;
/// Chosen: they follow the signal as the modem's own do, and may cancel so much of those.
constexpr double cancelled_db = 12;
/// Chosen: without a filter, ten bands of an amplifier's hiss may fold into one.
constexpr double folded_noise_db = 10;
/// Chosen: a neighbour's supply moves by this share of its frequency as its load changes.
constexpr double drift_share = 0.05;
/// From data sheets: a cheap radio's and its converter's, beside the signal.
constexpr double phase_noise_dbc_hz = -100;
/// From data sheets: a transient limiter's loss.
constexpr double limiter_db = 10;
/// Chosen: a modem's level lies no further under its plan's default, unless something takes of it.
constexpr double level_under_the_default_db = 3;
/// Chosen: a plain anti-alias filter is of second order, with its corner at this share of the rate.
constexpr double filter_corner_share = 0.2;
/// Derived: an amplifier's third harmonics rise by this much as its supply sags to 40 %.
constexpr double sagging_supply_db = 16;
/// Chosen: a coupler's coil bends the tones by up to so much on a network that is not 50 ohm.
constexpr double tilt_db = 4;

} // namespace usual

/// One for each assumption that a verdict hangs on, with what would settle it. The notch's needs
/// numbers, and is about_the_notch().
std::vector<condition> about_assumptions(unsigned assumed, outcome verdict);

} // namespace gr::nbplc::rules
