// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nbplc/frame.h>

namespace gr::nbplc
{

/// Finds and decodes the frames of one tone mask in a real stream, at any rate that holds the band,
/// any level and either polarity. On a G.hnem plan it measures this module's test signal.
///
/// Each frame whose header holds leaves the "pdus" port, with the fields of decoded_frame as its
/// metadata. Look at "ok" before you trust the payload.
class NBPLC_API frame_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_receiver>;

    /// With keep_frames they are also kept until take_frames() fetches them.
    static sptr make(const tone_mask& mask, double sample_rate, bool keep_frames = false);

    virtual std::vector<decoded_frame> take_frames() = 0;
};

} // namespace gr::nbplc
