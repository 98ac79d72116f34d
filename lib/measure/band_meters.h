// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decimator.h"
#include "measure/meter.h"

namespace gr::nbplc::measure
{

/// Meters that need only the plan's band. At a high rate they share one decimator.
class band_meters : public meter
{
public:
    band_meters(double sample_rate, double top_hz);

    /// The rate that the meters must be made for.
    double rate() const { return d_decimator.output_rate(); }
    /// From a number of their samples to that of the input's.
    std::int64_t input_samples(std::int64_t count) const { return count * d_decimator.factor(); }
    std::int64_t input_position(std::int64_t position) const
    {
        return input_samples(position) + d_decimator.delay();
    }
    /// It must outlive the feeding.
    void attach(meter& other) { d_meters.push_back(&other); }
    bool decimates() const { return d_decimator.factor() > 1; }

    void feed(const float* samples, std::size_t count) override;
    void interrupt(std::uint64_t position) override;
    void restart() override;

private:
    dsp::decimator d_decimator;
    dsp::sample_queue<float> d_slow;
    std::vector<meter*> d_meters;
};

} // namespace gr::nbplc::measure
