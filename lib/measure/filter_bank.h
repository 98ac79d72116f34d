#pragma once

#include "dsp/decimator.h"
#include "measure/detectors.h"
#include "measure/meter.h"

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
class filter_bank : public meter
{
public:
    static bool fits(double sample_rate, const bank_settings& settings);

    /// If period is not 0 the input repeats. A window across a join keeps the detectors' timing,
    /// but is held within what its channel reads inside the record.
    filter_bank(double sample_rate, const bank_settings& settings, std::uint64_t period);

    void feed(const float* samples, std::size_t count) override;
    void interrupt(std::uint64_t position) override;
    void restart() override { d_detectors.restart(); }
    trace read() const;

private:
    void step();
    std::uint64_t window_inputs() const;

    double d_sample_rate;
    bank_settings d_settings;
    std::uint64_t d_period;
    dsp::decimator d_decimator;
    volk::vector<float> d_window;
    std::size_t d_hop;
    dsp::real_fft d_fft;
    std::size_t d_first_bin, d_channels;
    detectors d_detectors;
    dsp::sample_queue<float> d_samples;
    std::vector<dsp::cfloat> d_confined;
    std::uint64_t d_position = 0; // of the next window, in input samples
};

} // namespace gr::nbplc::measure
