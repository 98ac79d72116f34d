// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decimator.h"
#include "dsp/spectrogram.h"
#include "measure/activity.h"
#include "spec/units.h"

#include <atomic>

namespace gr::nbplc::measure
{

struct bank_settings {
    cispr_band band;
    double rbw_hz;
    frequency_range span; ///< cut to what the rate holds
    bool peak_only = false;
    /// Where a signal's tones lie, in rising order. With them, the bank also reads the record's
    /// edges, and its frames and pauses apart.
    std::vector<frequency_range> signal{};
    /// For that, it has channels from here up even if the span starts higher.
    double lowest_hz = INFINITY;
    bool gates_senders = false; ///< it also reads each sender as if it sent back to back
};

/// A bank's trace, with all of its channels and what else it has seen.
struct bank_reading : trace {
    std::size_t first_in_span = 0;
    /// The peak in the first and last half window of the record. Empty if it was not read.
    std::vector<float> edge_peak_dbuv;
    measure::activity activity;

    /// One of its readings in volts, without the correction.
    double raw_volts(const std::vector<float>& levels_dbuv, std::size_t channel) const
    {
        return volts_from_dbuv(levels_dbuv[channel] - correction_db[channel]);
    }
    /// The channels of the span alone.
    trace within_span() const;
};

/// Channels lie at most this many bandwidths apart, so a sine between two reads at most so much
/// low.
constexpr double channel_step = 0.225;
constexpr double scallop_db = 0.31;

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

    /// From now on it asks this what each window holds, if its settings name a signal.
    void sort_by(const traffic& heard);
    /// It will not ask about any earlier time.
    double asks_from_seconds() const;

    void take(const float* samples, std::size_t count);
    /// Makes batches of the windows that are whole, and whose traffic is decided. Unless it is
    /// `eager`, it waits until they are enough for all workers. Every batch must be run before more
    /// samples are taken. Several workers may run them at once, starting in order.
    void make_batches(bool eager);
    std::size_t batches() const { return d_windows / d_batch_windows; }
    void run_batch(std::size_t batch, int worker);
    /// After the batches, and before the traffic forgets their frames.
    void follow_the_traffic();

    /// The stream has a gap, and goes on at this sample number.
    void interrupt(std::uint64_t position);
    /// Forgets the readings so far, but goes on with the stream.
    void restart();
    /// With `to_the_end`, the last samples are read as the edge of a record.
    bank_reading read(bool to_the_end);

private:
    /// Some neighbouring channels, with all that takes their windows.
    struct strip {
        measure::detectors detectors;
        std::optional<activity_meter> activity;
    };

    double channel_hz(std::size_t channel) const;
    std::vector<float> read_edges(bool to_the_end);
    /// Keeps the first samples, and the last of a record that repeats.
    void keep_edges();
    std::vector<float> edge_before(std::size_t end) const;
    std::size_t edge_samples() const { return d_shape.window.size() - d_shape.hop; }
    std::size_t whole_windows() const;
    std::size_t decided_windows() const;
    void drop_batches();
    std::uint64_t position_of(std::size_t window) const;
    /// Of those windows of a batch that are sorted by the traffic, from the one at `first_sorted`.
    std::vector<moment> moments_of(std::size_t first_sorted, std::size_t end) const;
    /// Gives a batch to each strip, once that has had all batches before it.
    void run_windows(std::vector<strip>& strips, dsp::spectrogram& spectrogram, std::size_t batch,
                     std::size_t count);
    void detect(detectors& of_a_strip, const dsp::power_rows& rows, std::size_t first,
                std::size_t count) const;
    /// Runs the windows that are still waiting for a fuller batch.
    void run_remainder(std::vector<strip>& strips);
    std::uint64_t window_inputs() const;

    double d_sample_rate;
    bank_settings d_settings;
    std::uint64_t d_period;
    dsp::decimator d_decimator;
    const dsp::spectrogram_shape d_shape;
    std::size_t d_batch_windows;
    const traffic* d_traffic = nullptr;
    std::vector<strip> d_strips;
    std::vector<std::unique_ptr<dsp::spectrogram>> d_spectrograms; // one for each worker
    dsp::sample_queue<float> d_samples;
    std::vector<float> d_head, d_tail;             // each from the record's end inward
    std::size_t d_windows = 0;                     // in the present batches
    std::uint64_t d_position = 0;                  // of the first of them, in input samples
    std::vector<std::atomic<std::size_t>> d_turns; // the batch that each strip takes next
};

} // namespace gr::nbplc::measure
