// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/phases.h"

#include <gnuradio/nbplc/frame.h>

namespace gr::nbplc::phy::g3
{

/// The preamble, and S1 and S2, stand 3 dB above the other symbols.
constexpr float preamble_amplitude = 1.41421356f;
constexpr int syncp_symbols = 8;

tone_phases syncp_phases(const band_plan& plan);
/// What version 0.1.0 sent on CENELEC-B, and its recordings hold.
inline const tone_phases cenelec_b_stand_in{2, 1, 0, 13, 10, 5, 0, 9, 2, 9, 0, 5, 10, 13, 0, 1};

/// In a coherent frame, S1 and S2 go before the payload.
std::vector<float> waveform(dsp::ofdm_synthesiser& synthesiser, const tone_phases& syncp,
                            const encoded_frame& frame, bool coherent);

} // namespace gr::nbplc::phy::g3
