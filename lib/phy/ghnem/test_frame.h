#pragma once

#include "phy/frame_random.h"
#include "phy/phases.h"

/// The test signal of G.9901 Annex A. It has G.hnem's tones, guards and windows. Its preamble
/// values, symbol counts and mapping are our own, since G.9902's are not known.
namespace gr::nbplc::phy::ghnem
{

constexpr int s1_symbols = 8;
constexpr int most_payload_symbols = 252;

/// Header and channel estimation symbols together.
int header_symbols(const tone_mask& mask);

/// S1, the symbol that the preamble repeats.
tone_phases preamble_phases(const band_plan& plan);

struct frame_values {
    std::vector<dsp::tone_values> header;
    std::vector<dsp::tone_values> payload;
};

frame_values random_frame(const tone_mask& mask, int bits_per_tone, int payload_symbols,
                          frame_random& random);

std::vector<float> waveform(dsp::ofdm_synthesiser& synthesiser, const frame_values& frame,
                            int bits_per_tone);

} // namespace gr::nbplc::phy::ghnem
