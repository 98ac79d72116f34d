// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/tone_mask.h>

namespace gr::nbplc::dsp
{

/// The linear-phase filter, at the plan's own rate, that passes the live tones and clears their
/// side lobes from the notches and from outside the band.
std::vector<float> shaping_filter(const tone_mask& mask);

} // namespace gr::nbplc::dsp
