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
/// of magnitude 1 gives a cosine of 1 V peak, unless a level is set. Masked tones stay silent
/// whatever they are given.
///
/// A change takes effect with the next symbol. A setter throws std::invalid_argument and changes
/// nothing if the setting is bad. The "control" port takes level_dbuv, gains_db and a mask's keys.
class NBPLC_API ofdm_modulator : virtual public gr::sync_interpolator
{
public:
    using sptr = std::shared_ptr<ofdm_modulator>;

    /// bits_per_tone selects G.hnem's payload guard; 0 selects the header's.
    static sptr make(const tone_mask& mask, int bits_per_tone = 2,
                     std::optional<double> level_dbuv = {},
                     const std::vector<double>& gains_db = {});

    virtual double sample_rate() const = 0;
    /// The r.m.s. value of the output when every live tone is given a magnitude of 1.
    virtual void set_level(std::optional<double> level_dbuv) = 0;
    /// One for every tone of the plan, or none. They come on top of the level.
    virtual void set_gains(const std::vector<double>& gains_db) = 0;
    /// Another plan must have as many tones, and symbols of the same length and rate.
    virtual void set_mask(const tone_mask& mask) = 0;
    virtual tone_mask mask() const = 0;
};

} // namespace gr::nbplc
