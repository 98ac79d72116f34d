// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decimator.h"
#include "dsp/fft.h"
#include "measure/meter.h"
#include "measure/traffic_sums.h"

#include <gnuradio/nbplc/limit.h>

namespace gr::nbplc::measure
{

struct envelope_reading {
    double peak_dbuv;
    double active_dbuv;              ///< r.m.s. while the signal is on
    std::vector<double> sender_dbuv; ///< r.m.s. in the frames of each of traffic_summary::senders
};

/// Measures the envelope of everything in one wide passband.
class envelope_meter : public meter
{
public:
    envelope_meter(double sample_rate, frequency_range passband, const correction& added);

    void feed(const float* samples, std::size_t count) override;
    void interrupt(std::uint64_t position) override;
    void restart() override { d_totals = totals(); }
    void follow(const traffic& heard) { d_totals.pieces.follow(heard); }
    /// Nothing until the input is as long as the filter, about a millisecond.
    std::optional<envelope_reading> read(const traffic& heard, const traffic_summary& summary);

private:
    struct totals {
        float peak_power = 0;
        double samples = 0, energy = 0;
        waiting_sums pieces{1};
    };

    void measure_block(totals& sums);

    double d_sample_rate;
    dsp::decimator d_decimator;
    std::vector<float> d_low_pass;
    dsp::real_fft d_forward;
    int d_first_bin;
    std::vector<dsp::cfloat> d_response;
    dsp::complex_ifft d_inverse;
    dsp::sample_queue<float> d_samples;
    double d_block_seconds = 0; // the time of the first of those samples
    totals d_totals;
};

} // namespace gr::nbplc::measure
