// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/limit.h>

#include <functional>

namespace gr::nbplc::dsp
{

/// A linear-phase FIR filter of odd length and unit gain. It passes the given bands, whose edges
/// are the -6 dB points, in the middle of each transition. A band from 0 Hz is a low-pass.
std::vector<float> kaiser_filter(double sample_rate, const std::vector<frequency_range>& bands,
                                 double transition_hz, double attenuation_db);

/// Turns the phase of every frequency by a quarter, but within half a transition of 0 Hz and of
/// half the rate.
std::vector<float> hilbert_filter(double sample_rate, double transition_hz, double attenuation_db);

/// A filter with any gain over frequency, resolved to about 200 Hz. Its phase is minimal, as a
/// passive network's mostly is, so it adds no delay of its own.
std::vector<float> minimum_phase_filter(double sample_rate,
                                        const std::function<double(double hz)>& gain_db);

/// The linear-phase filter that passes the live tones, and clears their side lobes from the notches
/// and from outside the band.
std::vector<float> shaping_taps(const tone_mask& mask, double sample_rate);

/// The linear-phase filter, at the plan's own rate, that makes up for this loss on the live tones.
/// Beyond them its gain stays as at the outermost.
std::vector<float> equaliser(const tone_mask& mask, const std::vector<limit_point>& loss);

} // namespace gr::nbplc::dsp
