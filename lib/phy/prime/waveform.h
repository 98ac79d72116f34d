#pragma once

#include "phy/phases.h"

namespace gr::nbplc::phy::prime
{

constexpr int header_symbols = 2;
constexpr int most_payload_symbols = 63;

/// The phase of the preamble's cosine, in radians, so long after its start.
double chirp_phase(const band_plan& plan, double seconds);

/// The chirp, then the symbols: header first.
std::vector<float> waveform(dsp::ofdm_synthesiser& synthesiser,
                            const std::vector<tone_phases>& symbols);

} // namespace gr::nbplc::phy::prime
