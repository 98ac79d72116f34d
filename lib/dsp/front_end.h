// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/convolver.h"
#include "dsp/decimator.h"
#include "dsp/resampler.h"

#include <gnuradio/nbplc/band_plan.h>

namespace gr::nbplc::dsp
{

/// Brings a line signal at any rate to a plan's own rate, without the mains and whatever else
/// lies well outside the band.
class front_end
{
public:
    front_end(const band_plan& plan, double sample_rate);

    /// With `flush`, nothing that could be given is held back for a fuller block.
    void process(const float* samples, std::size_t count, sample_queue<float>& output,
                 bool flush = false);
    void reset();

    /// The input position that an output stands for, both counted from the last reset.
    double input_position(double output_position) const;

private:
    decimator d_decimator;
    double d_rate_ratio;
    resampler d_resampler;
    convolver d_band_pass;
    sample_queue<float> d_decimated, d_resampled;
};

} // namespace gr::nbplc::dsp
