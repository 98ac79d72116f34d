// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nbplc/tone_mask.h>

namespace gr::nbplc
{

/// Decodes G3 and PRIME payloads from the frame_receiver's PDUs on "tones", or from PDUs of soft
/// bits on "soft_bits", and gives them on "pdus". A malformed PDU is logged and dropped.
class NBPLC_API frame_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_decoder>;

    /// These two throw std::invalid_argument for a G.hnem plan.
    static sptr make(const tone_mask& mask);
    virtual void set_mask(const tone_mask& mask) = 0;
    virtual tone_mask mask() const = 0;
};

} // namespace gr::nbplc
