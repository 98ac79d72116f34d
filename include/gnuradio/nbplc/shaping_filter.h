// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nbplc/tone_mask.h>

namespace gr::nbplc
{

/// The transmitter's own filter, for any stream of volts. It passes the mask's live tones, and
/// clears the notches and all that lies outside the band.
///
/// It has linear phase, and tags are delayed with their samples. At the end of the input it gives
/// its tail too. A "shaped" tag tells a radio's sink the mask and the rate.
class NBPLC_API shaping_filter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<shaping_filter>;

    static sptr make(const tone_mask& mask, double sample_rate);

    /// Takes another mask while it runs, as does a dictionary on the "control" port. The rate must
    /// hold its plan. Throws std::invalid_argument, and keeps the old one, if it cannot work.
    /// The old filter rings out, so the change makes no click.
    virtual void set_mask(const tone_mask& mask) = 0;
    virtual tone_mask mask() const = 0;

    /// In samples.
    virtual int delay() const = 0;
};

} // namespace gr::nbplc
