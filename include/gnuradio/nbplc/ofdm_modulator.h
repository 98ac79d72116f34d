// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/tone_mask.h>
#include <gnuradio/sync_interpolator.h>

namespace gr::nbplc
{

/// Tone values in, real volts out at the plan's own rate, with the family's prefix, window and
/// overlap and no further shaping.
///
/// An input item is one symbol: a complex value for every tone of the plan, lowest first. A value
/// of magnitude 1 gives a cosine of 1 V peak. Masked tones stay silent whatever they are given.
class NBPLC_API ofdm_modulator : virtual public gr::sync_interpolator
{
public:
    using sptr = std::shared_ptr<ofdm_modulator>;

    /// bits_per_tone selects G.hnem's payload guard; 0 selects the header's.
    static sptr make(const tone_mask& mask, int bits_per_tone = 2);
};

} // namespace gr::nbplc
