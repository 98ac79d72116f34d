// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/tone_mask.h>

namespace gr::nbplc::dsp
{

/// The linear-phase filter that passes the live tones, and clears their side lobes from the notches
/// and from outside the band.
std::vector<float> shaping_taps(const tone_mask& mask, double sample_rate);

} // namespace gr::nbplc::dsp
