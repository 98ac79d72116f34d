// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/scrambler.h"
#include "phy/framer.h"
#include "phy/prime/assumptions.h"
#include "phy/prime/frame_format.h"

namespace gr::nbplc::phy::prime
{

inline bool is_pilot(int tone, bool in_header)
{
    return in_header ? tone % assumed::header_pilot_spacing == 0 : tone == 0;
}

/// The tone from whose phase that of a data tone is a step.
inline int reference_tone(int tone, bool in_header, bool pilots_are_references)
{
    return !pilots_are_references && tone > 1 && is_pilot(tone - 1, in_header) ? tone - 2
                                                                               : tone - 1;
}

inline fec::pn_sequence payload_scrambler(const tone_mask& mask)
{
    return fec::pn_sequence(
        assumed::scrambler_runs_on_into_payload(mask) ? header_symbols * header_data_tones : 0);
}

/// Turns the code's bits or soft bits into those of the mask's variant, or back.
template <typename Bits>
Bits in_generator_order(const tone_mask& mask, Bits coded)
{
    if (mask.has_variant(variant::generators_swapped))
        for (std::size_t i = 1; i < coded.size(); i += 2)
            std::swap(coded[i - 1], coded[i]);
    return coded;
}

encoded_frame encode_header(const tone_mask& mask, const header& fields);

/// Codes an MPDU whose length the header's fields describe.
encoded_frame encode(const tone_mask& mask, header fields, const bytes& mpdu);

/// The preamble, in unit tones.
std::vector<float> chirp(const tone_mask& mask);

std::vector<float> waveform(dsp::ofdm_synthesiser& synthesiser, const encoded_frame& frame);

} // namespace gr::nbplc::phy::prime
