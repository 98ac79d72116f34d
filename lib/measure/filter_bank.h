#pragma once

#include "dsp/decimator.h"
#include "dsp/spectrogram.h"
#include "measure/detectors.h"

#include <atomic>

namespace gr::nbplc::measure
{

struct bank_settings {
    cispr_band band;
    double rbw_hz;
    frequency_range span; ///< cut to what the rate holds
    bool peak_only = false;
};

/// Channels lie at most this many bandwidths apart, so a sine between two reads at most so much
/// low.
constexpr double channel_step = 0.225;
constexpr double scallop_db = 0.31;
/// A Gaussian filter's noise bandwidth over its -6 dB bandwidth.
constexpr double noise_bandwidth = 0.753;

/// The highest frequency that can be told from its mirror image.
inline double highest_frequency(double sample_rate, double rbw_hz)
{
    return sample_rate / 2 - rbw_hz;
}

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

    bool decimates() const { return d_decimator.factor() > 1; }

    /// Takes samples, and makes batches of the windows that are then whole. Every batch must be
    /// run before the next call. Several workers may run them at once, starting in order.
    void take(const float* samples, std::size_t count);
    std::size_t batches() const { return d_windows / d_batch_windows; }
    void run_batch(std::size_t batch, int worker);

    /// The stream has a gap, and goes on at this sample number.
    void interrupt(std::uint64_t position);
    /// Forgets the readings so far, but goes on with the stream.
    void restart();
    trace read();

private:
    struct workspace {
        std::unique_ptr<dsp::spectrogram> spectrogram;
        volk::vector<float> powers; // a batch of rows
    };

    std::size_t whole_windows() const;
    void drop_batches();
    void transform(workspace& space, std::size_t first, std::size_t count) const;
    void detect(detectors& those, workspace& space, std::size_t first, std::size_t count) const;
    /// Runs the windows that are still waiting for a fuller batch.
    void run_remainder(detectors& those);
    std::uint64_t window_inputs() const;

    double d_sample_rate;
    bank_settings d_settings;
    std::uint64_t d_period;
    dsp::decimator d_decimator;
    const dsp::spectrogram_shape d_shape;
    std::size_t d_batch_windows;
    detectors d_detectors;
    std::vector<workspace> d_workspaces;
    dsp::sample_queue<float> d_samples;
    std::size_t d_windows = 0;    // in the present batches
    std::uint64_t d_position = 0; // of the first of them, in input samples
    std::atomic<std::size_t> d_detected_batches{0};
};

} // namespace gr::nbplc::measure
