// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/tone_mask.h>

#include <map>

namespace gr::nbplc
{

enum class detector { peak, quasi_peak, average, rms };

/// Where a limit's number comes from.
enum class evidence {
    standard, ///< read in G.9901
    recalled, ///< EN 50065-1 as remembered, not read there
    inferred, ///< from the summary of a later edition of G.9901
    unknown,  ///< ARIB STD-T84: there is no number
    user,
    reading, ///< the number is G.9901's, but we apply it more strictly than its words ask
};

namespace rule_id
{
constexpr auto in_band = "in-band";
constexpr auto total_level = "total-level";
constexpr auto out_of_band = "out-of-band";
constexpr auto transition = "transition";
constexpr auto notch = "notch";
constexpr auto flatness = "flatness";
constexpr auto output_capability = "output-capability";
constexpr auto spurious = "spurious";
constexpr auto signal = "signal";
} // namespace rule_id

struct limit_point {
    double frequency_hz;
    double level_db; ///< NaN if the evidence is unknown
};

/// A limit line, straight in log f between its points. Two points at one frequency make a step.
struct NBPLC_API limit {
    std::string rule;
    nbplc::detector detector;
    double rbw_hz; ///< 0: the reading is not taken through a resolution filter
    std::vector<limit_point> points;
    std::string clause;
    nbplc::evidence evidence;
    bool relative = false;   ///< dB from the live tones' level, not dB(uV)
    bool logarithmic = true; ///< if not, straight in f

    frequency_range span() const
    {
        return {points.front().frequency_hz, points.back().frequency_hz};
    }
    /// The lower value holds at a step. Outside the span the nearer end's value holds.
    double level_at(double frequency_hz) const;
};

struct limit_options {
    int device_class = 122;   ///< EN 50065-1 above 95 kHz: 122 or 134
    bool three_phase = false; ///< sending on three phases at once
    /// By rule id: one level that replaces the standard's along the whole line.
    std::map<std::string, double> overrides;
    /// Further lines. One that shares its rule, detector and bandwidth with a line of the standard
    /// replaces that over its span. Any replaces a rule's unknown lines, and a total-level whole.
    std::vector<limit> lines;
};

/// What is added to a reading to give the level at the measuring point.
struct NBPLC_API correction {
    double gain_db = 0;
    std::vector<limit_point> curve; ///< on top of the gain; straight in log f. May be empty

    double at(double frequency_hz) const;
};

/// One port of a V network shows half the voltage between line and neutral (C.4.2).
constexpr double port_loss_db = 6;

/// 47 CFR 15.107(c), for carrier-current systems in the United States. It applies only on request.
NBPLC_API limit fcc_15_107c();

/// Every limit that binds a signal with this mask.
NBPLC_API std::vector<limit> limits(const tone_mask& mask, const limit_options& options = {});

/// The plan and its transition zones, as a filter of this bandwidth sees them.
NBPLC_API frequency_range transition_span(const band_plan& plan, double rbw_hz);

} // namespace gr::nbplc
