// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decimator.h"
#include "dsp/fft.h"
#include "measure/meter.h"

#include <gnuradio/nbplc/limit.h>

#include <map>

namespace gr::nbplc::measure
{

struct envelope_reading {
    double peak_dbuv;
    double active_dbuv;   ///< r.m.s. while the signal is on
    double duty;          ///< the share of the time that it is on
    double since_seconds; ///< from its first appearance to the end of the input
};

/// Measures the envelope of everything in one wide passband.
class envelope_meter : public meter
{
public:
    envelope_meter(double sample_rate, frequency_range passband, const correction& added);

    void feed(const float* samples, std::size_t count) override;
    void interrupt(std::uint64_t position) override;
    void restart() override { d_totals = {}; }
    /// Nothing until the input is as long as the filter, about a millisecond.
    std::optional<envelope_reading> read();

private:
    struct level_class {
        double seconds = 0, energy = 0, first_seen = 0;
    };
    struct totals {
        float peak_power = 0;
        double seconds = 0;
        std::map<int, level_class> classes; // blocks of envelope, by their power in whole dB
    };

    void measure_block(totals& sums);

    dsp::decimator d_decimator;
    std::vector<float> d_low_pass;
    dsp::real_fft d_forward;
    int d_first_bin;
    std::vector<dsp::cfloat> d_response;
    dsp::complex_ifft d_inverse;
    dsp::sample_queue<float> d_samples;
    totals d_totals;
};

} // namespace gr::nbplc::measure
