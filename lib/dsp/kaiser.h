// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/tone_mask.h>

namespace gr::nbplc::dsp
{

/// A linear-phase FIR filter of odd length and unit gain. It passes the given bands, whose edges
/// are the -6 dB points, in the middle of each transition. A band from 0 Hz is a low-pass.
std::vector<float> kaiser_filter(double sample_rate, const std::vector<frequency_range>& bands,
                                 double transition_hz, double attenuation_db);

} // namespace gr::nbplc::dsp
