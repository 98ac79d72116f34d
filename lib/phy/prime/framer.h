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

inline fec::pn_sequence payload_scrambler()
{
    return fec::pn_sequence(
        assumed::scrambler_runs_on_into_payload ? header_symbols * header_data_tones : 0);
}

encoded_frame encode_header(const header& fields);

/// Codes an MPDU whose length the header's fields describe.
encoded_frame encode(header fields, const bytes& mpdu);

std::vector<float> waveform(dsp::ofdm_synthesiser& synthesiser, const encoded_frame& frame);

} // namespace gr::nbplc::phy::prime
