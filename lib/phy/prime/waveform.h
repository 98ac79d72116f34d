// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/phases.h"

#include <gnuradio/nbplc/frame.h>

namespace gr::nbplc::phy::prime
{

/// The phase of the preamble's cosine, in radians, so long after its start.
double chirp_phase(const band_plan& plan, double seconds);

std::vector<float> waveform(dsp::ofdm_synthesiser& synthesiser, const encoded_frame& frame);

} // namespace gr::nbplc::phy::prime
