// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/burst_source.h>

#include <functional>

namespace gr::nbplc
{

/// Sends each PDU of its "pdus" port as a G3 or PRIME frame. The PDU's metadata may override any
/// field of frame_options but syncp_phases.
///
/// The queue is bounded. When it is full the newest PDU is dropped and counted. A PDU that cannot
/// be sent is logged and counted as refused.
///
/// The block sends what it holds and then ends after finish(), after PMT_EOF on its port, or when
/// the block that feeds the port has ended.
class NBPLC_API frame_transmitter : virtual public burst_source
{
public:
    using sptr = std::shared_ptr<frame_transmitter>;

    /// If `continuous`, silence fills the time between frames; otherwise there are only bursts.
    static sptr make(const tone_mask& mask, const output_options& output = {},
                     const frame_options& frame = {}, bool continuous = false,
                     std::size_t queue_length = 1024);

    /// Turns a PDU's bytes into the payloads of its frames, or throws. It runs in the block's
    /// thread.
    using packer =
        std::function<std::vector<bytes>(const bytes&, const tone_mask&, const frame_options&)>;
    /// Call it before the flowgraph starts. A PDU is packed when its turn comes, so send() then
    /// refuses none for its size.
    virtual void set_packer(packer pack) = 0;

    /// Queues a payload, and says whether there was room. Throws if it cannot be sent.
    virtual bool send(const bytes& payload, const pmt::pmt_t& metadata = pmt::PMT_NIL) = 0;
    virtual void finish() = 0;
    virtual std::uint64_t dropped() const = 0;
    virtual std::uint64_t refused() const = 0;
};

} // namespace gr::nbplc
