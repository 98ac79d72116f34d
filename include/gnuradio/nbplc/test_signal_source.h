// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/burst_source.h>

namespace gr::nbplc
{

/// What a test signal carries, and when it ends.
struct signal_job {
    double seconds = 0;          ///< the exact length; 0 is no limit
    std::uint64_t frames = 0;    ///< 0 is no limit
    std::uint32_t seed = 0;      ///< of the random data
    std::vector<bytes> payloads; ///< sent in turn, round and round, in place of random data
};

/// The measuring signal of G.9901 B.3: longest frames of rolling pseudo-random data, back to back.
/// G3 and PRIME frames are fully coded. G.hnem's are the Annex A test signal and no G.9902 frames.
///
/// No frame is cut to fit the time: the last is a shorter one, and silence fills what remains.
class NBPLC_API test_signal_source : virtual public burst_source
{
public:
    using sptr = std::shared_ptr<test_signal_source>;

    static sptr make(const tone_mask& mask, const output_options& output = {},
                     const frame_options& frame = {}, const signal_job& job = {});

    /// Samples in the shortest first burst that it can send.
    virtual std::size_t shortest_burst() const = 0;
};

} // namespace gr::nbplc
