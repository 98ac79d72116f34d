// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nbplc/api.h>

namespace gr::nbplc
{

/// Complex samples in and out. A driver's ring of buffers can hand over one that was not written
/// again since its last round, with no overflow flag. Such a buffer comes out as NaN, which the
/// measuring blocks take for lost samples.
class NBPLC_API repeat_guard : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<repeat_guard>;

    /// The block before it must be able to buffer three times buffer_samples.
    static sptr make(std::size_t buffer_samples, std::size_t buffers);
};

} // namespace gr::nbplc
