#pragma once

#include <gnuradio/nbplc/trace.h>

#include <cstdint>

namespace gr::nbplc
{

enum class outcome { pass, fail, inconclusive, not_assessed };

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
};

/// The frames that were decoded on the way. The averages are over the good ones.
struct frame_summary {
    std::uint64_t found = 0, good = 0;
    std::optional<double> evm_db, snr_db;
    std::vector<double> tone_power_dbuv, tone_snr_db; ///< of each live tone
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
    std::optional<double> duty;               ///< the share of the time that it is on
    std::optional<double> headroom_db;        ///< the level may rise so far; negative: must fall
    std::vector<double> tone_power_dbuv; ///< the mean of each live tone, if it could be measured
    frame_summary frames;
};

} // namespace gr::nbplc
