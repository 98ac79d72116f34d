// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/frame.h>
#include <gnuradio/nbplc/trace.h>

#include <cstdint>
#include <memory>

namespace gr::nbplc
{

namespace rules
{
class witness;
}

enum class outcome { pass, fail, inconclusive, not_assessed };

/// What keeps a stretch of a limit from being decided.
enum class obstacle {
    none,
    floor,    ///< the recorder's noise
    ambient,  ///< something that is there with the modem off too
    spur,     ///< a carrier on a simple fraction of the sample rate
    edge,     ///< something in the first or last milliseconds of the record
    settling, ///< too little signal for the detector
    sparse,   ///< the frames are too far apart
    guard,    ///< the reading is too near the line
    clipped,
    gaps,
    length,     ///< the record is shorter than the filter
    span,       ///< no input reaches it
    signal,     ///< the plan's signal was not seen
    volts,      ///< the input has no volts scale
    limit,      ///< the limit is not known
    trace,      ///< an analyser's trace cannot tell
    droop,      ///< the recorder's response may have fallen by so much
    distortion, ///< the recorder's own harmonics, as the options state them
    load,       ///< the tones were not heard in the load on which flatness is defined
    unlike,     ///< an emission stands out of a trace, and the input that passes there lacks it
    point,      ///< the limit is defined at a network's port, which may show up to 6 dB less
};

/// Above this share of its rate, an ordinary recorder's anti-alias filter lowers the readings.
constexpr double flat_share = 0.42;

/// What is asked of the checker, and what is known about its input.
struct check_options {
    limit_options limits;
    bool strict = false;            ///< let the transition zones decide too
    bool output_capability = false; ///< judge PRIME's minimum level
    bool calibrated = true;         ///< the samples are volts
    std::uint64_t period = 0;       ///< if not 0, the input repeats a record of so many samples
    /// Samples at or beyond this magnitude are clipped. Flat tops are found without it.
    std::optional<double> full_scale;
    nbplc::correction correction;
    bool at_port = false; ///< the voltage was taken at a network's port, not from line to neutral
    /// The input says nothing outside these frequencies, whatever its rate.
    std::optional<frequency_range> span;
    /// The samples are the signal itself and no recording of it: their noise and clipping count.
    bool exact = false;
    int threads = 0; ///< 0: one for each core, up to 4. The readings do not depend on it

    std::string name; ///< of the input, for the result
    /// As `exact`, but lines beyond the span still need an input. If it is not given, a signal
    /// without any floor counts as computed.
    std::optional<bool> computed;
    bool volts_assumed = false; ///< nothing says that the samples are volts
    /// The recorder is flat up to here, and lets no alias in. Without it, it may droop as averaging
    /// over one sample does, and is trusted up to flat_share of its rate.
    std::optional<double> flat_to_hz;
    /// The same set-up with the modem off, before any correction. See ambient_levels().
    std::vector<analyser_trace> ambient;
    bool as_recorded = false; ///< do not judge sparse frames as if they came back to back
    double guard_db = 0;      ///< a reading this near a line is undecided
    std::optional<frequency_range> require; ///< a pass needs all of this span, and no more
    std::size_t kept_frames = 0;            ///< so many decoded frames come with each result
    /// The recorder's second and third harmonics of a full-scale sine, in dBc. They are then
    /// allowed for in both bounds.
    std::optional<double> distortion_dbc;
    bool on_network = false; ///< the modem drove a test network, however low its level
    /// The one that the input is of. Each conductor must pass by its own inputs and the unnamed
    /// ones.
    std::string conductor;
    /// All of the voltage between line and neutral may appear at one port of a network. Otherwise a
    /// recording of it fails CENELEC's out-of-band limits only if half of it would.
    bool unbalanced = false;
    bool into_50_ohm = false; ///< the network was the plain 50 ohm on which flatness is defined
    bool no_limiter = false;  ///< nothing has a loss that the correction does not state
    /// Of the radios that the signal came through. It is then allowed for in the lower bound.
    std::optional<double> phase_noise_dbc_hz;

    /// Throws std::invalid_argument now for what a check could not use.
    NBPLC_API void validate() const;

    /// The span, as far as the correction's curve reaches too.
    frequency_range trusted_span() const
    {
        auto range = span.value_or(frequency_range{0, 1e12});
        if (!correction.curve.empty())
            range = {std::max(range.start_hz, correction.curve.front().frequency_hz),
                     std::min(range.stop_hz, correction.curve.back().frequency_hz)};
        return range;
    }
};

/// A part of a limit line with one outcome.
struct stretch {
    frequency_range span;
    outcome result;
    std::string input; ///< the one that decided it, or came nearest
    nbplc::obstacle obstacle = obstacle::none;
    double excess_db = 0; ///< how far an undecided reading is over the line
    double worst_hz = 0;  ///< where it is that far over
    /// It is open, and something in it stands out of an input's floor and reads over the limit.
    bool has_emission = false;
};

/// Something that qualifies a verdict, and must be shown beside it.
struct condition {
    std::string id, text;
};

struct rule_result {
    std::string id;
    outcome result = outcome::inconclusive;
    /// The stretch of the limit that this result speaks for. A relative line is given at the
    /// level where it was applied, once that is known.
    nbplc::limit line;
    std::optional<double> reading_db; ///< at the worst point
    std::optional<double> limit_db;
    std::optional<double> margin_db; ///< negative fails
    std::optional<double> frequency_hz;
    bool peak_bound = false; ///< the reading is the peak, standing in for an unsettled detector
    std::string note;
    std::string input; ///< the one that gave the worst point
    std::vector<stretch> stretches;
    /// The level of the sender that gave the worst point, if there are several.
    std::optional<double> sender_dbuv;
    std::string sender_address; ///< and its address, if its frames tell one
};

/// The frames that were decoded on the way. The averages are over the good ones.
struct frame_summary {
    std::uint64_t found = 0, good = 0;
    std::optional<double> evm_db, snr_db;
    std::vector<double> tone_power_dbuv, tone_snr_db; ///< of each live tone
    std::vector<decoded_frame> kept; ///< the first check_options::kept_frames, good or not
};

struct check_result {
    outcome verdict = outcome::inconclusive;
    std::vector<rule_result> rules;
    std::vector<trace> traces;
    frequency_range span{0, 0}; ///< what the verdict covers
    double seconds = 0;         ///< length of the record
    bool signal_found = false;  ///< the plan's tones were recognised
    bool clipped = false;
    std::uint64_t gaps = 0;                   ///< places where samples were lost or not finite
    std::optional<frequency_range> bandwidth; ///< at -20 dB, by peak detector in 100 Hz
    std::optional<double> level_dbuv;         ///< r.m.s. in the band while the signal is on
    std::optional<double> noise_dbuv;         ///< r.m.s. in the band between the frames
    std::optional<double> duty;               ///< the share of the time that it is on
    std::optional<double> headroom_db;        ///< the level may rise so far; negative: must fall
    std::vector<double> tone_power_dbuv; ///< the mean of each live tone, if it could be measured
    frame_summary frames;
    bool computed = false; ///< the input was taken for the signal itself, and no recording
    std::optional<frequency_range> required; ///< the span that a pass was asked to cover
    std::vector<condition> conditions;
    /// What the verdict was drawn from, for combine().
    std::vector<std::shared_ptr<const rules::witness>> witnesses;
    /// Heard less expected, of the strongest sender. The condition "retuned" says that it was taken
    /// off, and "off-tune" that it only seems so and was not.
    std::optional<double> frequency_offset_hz;
    std::optional<tone_mask> mask; ///< what it was judged by
    /// The level of each sender, if they were judged apart. The one with the most time is first.
    std::vector<double> senders_dbuv;
};

/// One verdict from several inputs of one modem, each checked with this mask and these limits. Of
/// the options, those that describe an input are not used: each keeps its own.
NBPLC_API check_result combine(const tone_mask& mask, const std::vector<check_result>& results,
                               const check_options& options = {});

/// The most that the set-up alone may read, for check_options::ambient. It takes the uncorrected
/// traces of a check with the modem off.
NBPLC_API std::vector<analyser_trace> ambient_levels(const std::vector<trace>& traces);

} // namespace gr::nbplc
