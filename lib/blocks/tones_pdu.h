// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/frame.h>
#include <pmt/pmt.h>

/// The PDU that docs/own-receiver.md describes.
namespace gr::nbplc
{

/// Of a G3 or PRIME frame that has its tones.
pmt::pmt_t to_tones_pdu(const decoded_frame& frame, const tone_mask& mask, double sample_rate);

/// From such a PDU, or one of soft bits with its metadata, to that of the payload. Throws
/// std::invalid_argument if it is malformed.
pmt::pmt_t decode_pdu(const pmt::pmt_t& pdu, const tone_mask& mask, bool has_soft_bits);

} // namespace gr::nbplc
