// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/prime/step_grid.h"

namespace gr::nbplc::phy::prime
{

/// Undoes the interleaver, scrambler and convolutional code of a header or a payload.
class line_code
{
public:
    /// The header's.
    explicit line_code(const tone_mask& mask);
    /// The payload's.
    line_code(const tone_mask& mask, const header& fields);

    /// From soft bits as they lie on the line to those that left the encoder.
    fec::soft_bits gather(const fec::soft_bits& line) const;
    /// Passes soft bits to and fro between a step_trellis and the decoder, and counts the rounds.
    /// Returns the message, unless it is still in doubt, or expects more wrong bits than those to
    /// beat.
    std::optional<fec::bits> iterate(const step_grid& steps, int& rounds,
                                     float errors_to_beat = INFINITY) const;

private:
    void lay_out(const tone_mask& mask, const std::vector<int>& places, fec::pn_sequence scrambler,
                 bool is_scrambled, bool is_coded, int bits);

    int d_first, d_last, d_line_bits = 0;
    std::vector<int> d_places;  // on the line, of each of the encoder's bits
    std::vector<float> d_signs; // -1 where the scrambler inverts it
};

/// From soft bits as they lie on the line, fills in the frame's payload and its corrections. With
/// the steps that they came from, a coded payload that is in doubt is tried again by iteration.
void decode_payload(const tone_mask& mask, const header& fields, const fec::soft_bits& line,
                    const step_grid* steps, decoded_frame& frame);

} // namespace gr::nbplc::phy::prime
