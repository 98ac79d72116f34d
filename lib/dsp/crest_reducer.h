// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/convolver.h"

#include <gnuradio/nbplc/tone_mask.h>

namespace gr::nbplc::dsp
{

/// Holds a frame's envelope under a ceiling. Each crest over it is cancelled by a pulse that has
/// power on the live tones alone, which adds the least error that a signal within the mask can.
class crest_reducer
{
public:
    /// Throws std::invalid_argument if the crest is too low to reach.
    crest_reducer(const tone_mask& mask, double crest_db);

    /// The silence that a frame needs on each side, for the pulses' tails.
    std::size_t margin() const { return d_pulse.size() / 2; }

    /// `rms` is the level that the crest is counted from. The frame keeps its power from sample
    /// `first_kept` on, which should be the end of its preamble.
    void reduce(std::vector<float>& frame, float rms, std::size_t first_kept);

private:
    std::vector<float> quadrature(const std::vector<float>& samples);
    /// Cancels every crest over the ceiling once, and returns the highest that it met.
    float cancel_crests(std::vector<float>& in_phase, std::vector<float>& in_quadrature,
                        float ceiling) const;

    float d_crest;
    convolver d_hilbert;
    std::vector<float> d_pulse, d_pulse_quadrature; // with a crest of 1
};

} // namespace gr::nbplc::dsp
