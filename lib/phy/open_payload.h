// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/bits.h"
#include "phy/phases.h"

#include <gnuradio/nbplc/frame.h>

#include <memory>

namespace gr::nbplc::phy
{

/// What a demapper must know of a frame. Symbols and tones are those of heard_tones.
struct tone_layout {
    int header_symbols, symbols, bits_per_tone;
    std::string reference;        ///< previous-symbol, previous-tone or preamble
    bytes is_data;                ///< by symbol and tone: it carries the payload's bits
    std::vector<cfloat> points;   ///< by their bits, the first in time being the most significant
    std::vector<cfloat> preamble; ///< G3: what each tone of SYNCP sends
};

/// The payload that one header announces, for those who demap or equalise it themselves.
class open_payload
{
public:
    virtual ~open_payload() = default;

    /// These fill in the payload, its checks and its corrections. The sizes must fit the layout.
    virtual void decode(const heard_tones& tones, decoded_frame& frame) const = 0;
    virtual void decode(const fec::soft_bits& soft, decoded_frame& frame) const = 0;

    tone_layout layout;
};

/// A field of the frame's header. Throws std::invalid_argument unless it is there and in range.
int header_field(const decoded_frame& frame, const std::string& name, int least, int most);

/// Takes the frame's header, modulation, delimiter and FCH variant, and for PRIME the first bytes
/// of its payload. Throws std::invalid_argument if no frame of the mask can have them.
std::unique_ptr<open_payload> make_open_payload(const tone_mask& mask, const decoded_frame& frame);

/// The Gray-coded points in the order of tone_layout.
std::vector<cfloat> points_by_bits(const tone_mask& mask, int bits_per_tone, bool first_is_lowest);

} // namespace gr::nbplc::phy
