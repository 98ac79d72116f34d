// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measure/observation.h"

#include <gnuradio/nbplc/verdict.h>

namespace gr::nbplc::rules
{

/// One side of what an input says about the modem's own reading at a point.
struct bound {
    double reading_db = NAN, limit_db = NAN, margin_db = NAN; ///< as they are reported
    /// The margin that the bound leaves. NaN if the bound is missing.
    double proven_db = NAN;
};

/// A reading against a ceiling. The modem's own reading is bounded by `moved_db` more.
inline bound held_against(double limit_db, double reading_db, double moved_db = 0)
{
    return {reading_db, limit_db, limit_db - reading_db, limit_db - reading_db - moved_db};
}

/// What is assumed of an ordinary bench, and might turn what a point says. They are bits.
enum assumption : unsigned {
    no_distortion = 1, ///< the recorder's own harmonics are too small to matter
    no_alias = 2,      ///< a carrier lies where it is read
    no_neighbour = 4,  ///< what goes on in the pauses is the modem's too
};

/// It speaks as far as halfway to its neighbours.
struct point {
    double frequency_hz;
    bound upper, lower;
    /// Why the line may lie between the bounds, and by how many dB that is too much.
    obstacle why = obstacle::none;
    double excess_db = 0;
    bool peak_bound = false; ///< the upper bound is the peak, standing in for the line's detector
    /// Of a trace: where the reading may come from, and whether it stands out of the floor.
    frequency_range reach{0, 0};
    bool stands_out = false;
    unsigned pass_assumes = 0, failure_assumes = 0;
    double upper_sender_dbuv = NAN, lower_sender_dbuv = NAN; ///< whose frames gave each bound
};

/// What one trace or meter says about a stretch of one line.
struct span_bounds {
    frequency_range span;
    std::vector<point> points; ///< rising; at least one
    /// Unless this is none, the upper bounds do not count, for the reason in `doubt_note`.
    obstacle doubt = obstacle::none;
    std::string doubt_note{}, pass_note{}, fail_note{};
    /// It lies on the recorder's slope. It counts only where it reads over the line.
    bool in_rolloff = false;
    bool passes_only = false;              ///< it counts only where it reads under the line
    const analyser_trace* sweep = nullptr; ///< that it is from, if it is from one

    void distrust(obstacle cause, const std::string& note)
    {
        if (doubt == obstacle::none)
            doubt = cause, doubt_note = note;
    }
};

/// A line that cannot be held against anything, for this reason.
inline span_bounds without_readings(const limit& line, obstacle cause, const std::string& note)
{
    return {line.span(), {{NAN, {}, {}}}, cause, note};
}

/// What the inputs of one verdict say together, and each must know.
struct common_facts {
    bool signal_shown = false;       ///< a waveform shows the plan's signal
    double loudest_dbuv = -INFINITY; ///< the highest level of that signal
    double least_duty = 1;           ///< see witness::duty
    /// A recorder that may droop passes nothing above here.
    double droop_top_hz = INFINITY;
};

/// An input, waveform or traces, as a source of bounds.
class witness
{
public:
    virtual ~witness() = default;

    /// Nothing where it does not reach. The line is as at the input's measuring point.
    virtual std::vector<span_bounds> bounds_on(const limit& line,
                                               const common_facts& all) const = 0;
    /// All that qualifies a verdict which rests on this input.
    virtual std::vector<condition> conditions(const common_facts& all) const = 0;

    const band_plan& plan() const { return mask.plan(); }

    tone_mask mask;
    check_options options;
    check_result facts; ///< all that was measured, without rules or a verdict
    bool is_waveform = false;
    /// Why it does not hold the plan's band, and why its signal is in doubt; empty if not so.
    std::string band_missing, signal_doubt;
    /// It holds a strong signal that may be the plan's, but that no frame has shown to be in place.
    bool unplaced = false;
    /// That signal came through radios and lies in the wrong place, so its readings prove nothing.
    bool mistuned = false;
    /// A computed signal has nothing outside these frequencies.
    frequency_range all_there_is{0, INFINITY};
    /// The share of the time that one sender's frames take, if that is too little to settle a
    /// meter.
    double duty = 1;
    double sample_rate = 0; ///< of a waveform

protected:
    witness(const tone_mask& its_mask, const check_options& its_options)
        : mask(its_mask), options(its_options)
    {
    }
};

using witness_ptr = std::shared_ptr<const witness>;

/// With `live`, the detectors go on after this observation, and traffic is judged as it came.
witness_ptr waveform_witness(const tone_mask& mask, const check_options& options,
                             measure::observation seen, bool live = false);

/// Throws std::invalid_argument for a trace that makes no sense.
witness_ptr trace_witness(const tone_mask& mask, const check_options& options,
                          std::vector<analyser_trace> traces);

/// Narrows the bounds to the carriers that stand out of it within a span. They can then fail the
/// line or leave it open, but the skirt of the signal under them says nothing.
void keep_carriers(span_bounds& said, frequency_range span, double rbw_hz);

/// Applies every rule of the mask to the merged bounds of these inputs.
check_result judge(const tone_mask& mask, const check_options& options,
                   const std::vector<witness_ptr>& inputs);

} // namespace gr::nbplc::rules
