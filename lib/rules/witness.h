// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measure/observation.h"
#include "rules/assumptions.h"

#include <gnuradio/nbplc/verdict.h>

#include <algorithm>
#include <string_view>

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

/// Whose frames gave a bound, if there are several senders to tell apart.
struct sender_name {
    double level_dbuv = NAN;
    std::string_view address{}; ///< it lasts as long as the witness
};

/// It speaks as far as halfway to its neighbours.
struct point {
    double frequency_hz;
    bound upper, lower;
    /// Why the line may lie between the bounds, and by how many dB that is too much.
    obstacle why = obstacle::none;
    double excess_db = 0;
    bool peak_bound = false; ///< the upper bound is the peak, standing in for the line's detector
    frequency_range reach{0, 0}; ///< of a trace: where the reading may come from
    bool stands_out = false;     ///< the reading is an emission, and not the floor
    unsigned pass_assumes = 0, failure_assumes = 0;
    sender_name upper_sender{}, lower_sender{};

    bool is_open() const { return upper.proven_db < 0 && lower.proven_db >= 0; }
    /// Of two senders at one place: a proven failure counts first, and then the upper bound.
    bool is_worse_than(const point& other) const
    {
        if (lower.proven_db < 0 || other.lower.proven_db < 0)
            return lower.proven_db < other.lower.proven_db;
        return upper.proven_db < other.upper.proven_db;
    }
    /// Notes an assumption without which the modem may read so much higher, if that turns a pass.
    void pass_may_hide(assumption assumed, double db)
    {
        if (upper.proven_db >= 0 && upper.proven_db < db)
            pass_assumes |= assumed;
    }
    /// Likewise if it may read so much lower, and that turns a failure.
    void failure_may_owe(assumption assumed, double db)
    {
        if (lower.proven_db < 0 && lower.proven_db + db >= 0)
            failure_assumes |= assumed;
    }
    /// Takes so much off the lower bound. If that takes its failure away, `cause` is the obstacle.
    void excuse(obstacle cause, double db)
    {
        const bool failed = lower.proven_db < 0;
        lower.proven_db += db;
        if (failed && lower.proven_db >= 0)
            why = cause;
    }
    /// Adds so much to the upper bound. If that takes its pass away, `cause` is the obstacle.
    void allow_for(obstacle cause, double db, double guard_db = 0)
    {
        const bool passed = upper.proven_db >= guard_db;
        upper.proven_db -= db;
        if (passed && upper.proven_db < guard_db) {
            why = cause;
            excess_db = -upper.proven_db;
        }
    }
};

/// Derived: the floor explains less of a reading that lies 4 dB or more over it.
constexpr double standing_out_db = 2;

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

class witness;

/// What the inputs of one verdict say together, and each must know.
struct common_facts {
    bool signal_shown = false;          ///< a waveform shows the plan's signal
    double loudest_dbuv = -INFINITY;    ///< the highest level of that signal
    double least_duty = 1;              ///< see witness::duty
    double longest_silence_seconds = 0; ///< of any sender
    /// A recording passes nothing above here, and its floor leaves nothing open.
    double top_hz = INFINITY;
    std::vector<const witness*> inputs;

    /// For how long an input that cannot see the frames must look, to pass anything. It must meet a
    /// whole mains cycle and a frame, and no measurement takes longer than its detectors do.
    double look_seconds() const
    {
        return std::clamp(2 * longest_silence_seconds, mains_cycle_seconds, settling_seconds);
    }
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

    /// The most that steady white noise from the modem can be, by the quietest place that this
    /// input has in a range. It is an r.m.s. level in 9 kHz, and infinite if the input cannot tell.
    virtual double most_white_noise_dbuv(frequency_range) const { return INFINITY; }

    const band_plan& plan() const { return mask.plan(); }

    tone_mask mask;
    check_options options;
    check_result facts; ///< all that was measured, without rules or a verdict
    bool is_waveform = false;
    /// The detectors go on after this observation, and traffic is judged as it came.
    bool is_live = false;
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
    double longest_silence_seconds = 0;
    double sample_rate = 0; ///< of a waveform

protected:
    /// Takes off the lower bound what a network's port may not show of the line's voltage.
    void allow_for_the_port(point& here, const limit& line) const;
    /// Whether a limiter may lie ahead of the instrument without our knowing.
    bool may_have_a_limiter() const
    {
        return !options.no_limiter && options.correction.gain_db == 0 &&
               options.correction.curve.empty();
    }

    witness(const tone_mask& its_mask, const check_options& its_options)
        : mask(its_mask), options(its_options)
    {
    }
};

/// Output levels are defined between line and neutral, but EN 50065-1's disturbance limits, and
/// the lines that users bring, at a network's port.
bool is_line_to_neutral(const limit& line, const band_plan& plan);
bool in_fcc_band(const band_plan& plan);

using witness_ptr = std::shared_ptr<const witness>;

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
