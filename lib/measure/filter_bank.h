// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decimator.h"
#include "dsp/spectrogram.h"
#include "measure/activity_log.h"
#include "measure/gated_detectors.h"

#include <atomic>

namespace gr::nbplc::measure
{

struct bank_settings {
    cispr_band band;
    double rbw_hz;
    frequency_range span; ///< cut to what the rate holds
    bool peak_only = false;
    /// Where a signal's tones lie, in rising order. With them, the bank also reads the record's
    /// edges, and tells frames from pauses.
    std::vector<frequency_range> signal{};
    /// For that, it has channels from here up even if the span starts higher.
    double lowest_hz = INFINITY;
    /// It keeps the windows that the activity log takes, for a sender_meter.
    bool keeps_windows = false;
};

/// A bank's trace, with all of its channels and what else it has seen.
struct bank_reading : trace {
    std::size_t first_in_span = 0;
    /// The peak in the first and last half window of the record. Empty if it was not read.
    std::vector<float> edge_peak_dbuv;
    measure::activity activity;
    /// Empty unless the senders were gated. The one with the most time comes first.
    std::vector<sender_reading> senders;

    /// The channels of the span alone.
    trace within_span() const;
};

/// Channels lie at most this many bandwidths apart, so a sine between two reads at most so much
/// low.
constexpr double channel_step = 0.225;
constexpr double scallop_db = 0.31;
/// Frames are told by the signal and its first harmonics, which a high-pass filter leaves.
constexpr double gate_harmonics = 3;

/// Looks into the end of a record that whole filter windows hardly see.
///
/// `samples` run inward from that end. Windows reach beyond it, where the record is continued with
/// silence. The cut is faded, so that a strong signal which was cut there splatters nowhere, and
/// the fade is the shorter the more `clearance` a channel has: its distance from any strong signal,
/// over the sample rate. Each of `peak_powers` is raised to what its channel reads.
void read_edge(const std::vector<float>& samples, const std::vector<double>& clearance,
               double sample_rate, const dsp::spectrogram_shape& shape,
               dsp::spectrogram& spectrogram, std::vector<float>& peak_powers);

/// Gaussian resolution filters on evenly spaced channels, with their detectors. Only windows that
/// lie wholly inside the input count, so its ends leave no trace.
class filter_bank
{
public:
    static bool fits(double sample_rate, const bank_settings& settings);

    /// If period is not 0 the input repeats. A window across a join keeps the detectors' timing,
    /// but is held within what its channel reads inside the record.
    filter_bank(double sample_rate, const bank_settings& settings, std::uint64_t period,
                int workers);

    const bank_settings& settings() const { return d_settings; }
    double channel_step_hz() const { return d_decimator.output_rate() / d_shape.size; }
    std::size_t channels_under(double hz) const;
    /// The windows that it has kept, for a sender_meter to take from, and the time between two.
    window_rows& kept_windows() { return d_readers.kept; }
    double kept_step_seconds() const
    {
        return activity_log::steps_per_window * d_shape.hop / d_decimator.output_rate();
    }

    /// Takes samples, and makes batches of the windows that are then whole. Every batch must be
    /// run before the next call. Several workers may run them at once, starting in order.
    void take(const float* samples, std::size_t count);
    /// Makes batches of all the windows that fill one, though more would be worth waiting for.
    void batch_what_waits();
    std::size_t batches() const { return d_windows / d_batch_windows; }
    void run_batch(std::size_t batch, int worker);

    /// The stream has a gap, and goes on at this sample number.
    void interrupt(std::uint64_t position);
    /// Forgets the readings so far, but goes on with the stream.
    void restart();
    /// With `to_the_end`, the last samples are read as the edge of a record. `kept` gets the
    /// kept windows, with those that are still waiting for a fuller batch.
    bank_reading read(bool to_the_end, window_rows& kept);

private:
    struct workspace {
        std::unique_ptr<dsp::spectrogram> spectrogram;
        std::vector<float> logged; // whole rows of the windows that the activity log takes
    };

    /// All that takes the windows, in their order.
    struct readers {
        std::vector<detectors> strips;
        std::optional<activity_log> activity;
        window_rows kept;
    };

    double channel_hz(std::size_t channel) const;
    activity_log make_activity_log() const;
    std::vector<float> read_edges(bool to_the_end);
    /// Keeps the first samples, and the last of a record that repeats.
    void keep_edges();
    std::vector<float> edge_before(std::size_t end) const;
    std::size_t edge_samples() const { return d_shape.window.size() - d_shape.hop; }
    std::size_t whole_windows() const;
    std::size_t full_batch_windows() const
    {
        return whole_windows() - whole_windows() % d_batch_windows;
    }
    void drop_batches();
    std::uint64_t position_of(std::size_t window) const;
    /// Gives a batch to each of the readers, once they have had all batches before it.
    void run_windows(readers& those, workspace& space, std::size_t batch, std::size_t count);
    void detect(detectors& strip, const dsp::power_rows& rows, std::size_t first,
                std::size_t count) const;
    /// Runs the windows that are still waiting for a fuller batch.
    void run_remainder(readers& those);
    std::uint64_t window_inputs() const;

    double d_sample_rate;
    bank_settings d_settings;
    std::uint64_t d_period;
    dsp::decimator d_decimator;
    const dsp::spectrogram_shape d_shape;
    std::size_t d_batch_windows;
    readers d_readers;
    std::vector<workspace> d_workspaces;
    dsp::sample_queue<float> d_samples;
    std::vector<float> d_head, d_tail; // each from the record's end inward
    std::size_t d_windows = 0;         // in the present batches
    std::uint64_t d_position = 0;      // of the first of them, in input samples
    // The batch that each strip takes next, and last that of the activity log.
    std::vector<std::atomic<std::size_t>> d_turns;
};

} // namespace gr::nbplc::measure
