// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nbplc/frame.h>

#include <functional>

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

    /// Takes another mask while it runs, as does a dictionary on the "control" port. The rate must
    /// hold its plan. Throws std::invalid_argument, and keeps the old one, if it cannot work.
    /// For a second, good frames of both masks come out, and no damaged ones.
    virtual void set_mask(const tone_mask& mask) = 0;
    virtual tone_mask mask() const = 0;

    /// Takes a frame and its PDU, and returns the PDU to give in its place, or PMT_NIL for none. It
    /// runs in the block's thread.
    using unpacker =
        std::function<pmt::pmt_t(const decoded_frame&, const tone_mask&, const pmt::pmt_t&)>;
    /// Call it before the flowgraph starts.
    virtual void set_unpacker(unpacker unpack) = 0;

    /// From now on each frame has its `tones`. Call it before the flowgraph starts.
    virtual void keep_tones() = 0;

    virtual std::vector<decoded_frame> take_frames() = 0;
    /// With keep_frames: the clear preambles since the last call whose headers failed.
    virtual std::vector<unread_preamble> take_unread() = 0;
    /// How many of those there have been in all.
    virtual std::uint64_t unread_preambles() const = 0;
};

} // namespace gr::nbplc
