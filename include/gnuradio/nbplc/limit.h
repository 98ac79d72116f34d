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
    bool relative = false; ///< dB from the live tones' level, not dB(uV)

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
};

/// Every limit that binds a signal with this mask.
NBPLC_API std::vector<limit> limits(const tone_mask& mask, const limit_options& options = {});

/// The plan and its transition zones, as a filter of this bandwidth sees them.
NBPLC_API frequency_range transition_span(const band_plan& plan, double rbw_hz);

} // namespace gr::nbplc
