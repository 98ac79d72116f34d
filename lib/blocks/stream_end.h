// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::nbplc
{

/// Whether the block that feeds this one has ended.
inline bool input_done(const gr::block& block)
{
    const auto reader = block.detail()->input(0);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done();
}

/// Whether all of the input has been consumed and no more will come. A block with an output can
/// then ask for no input in forecast(), and give up what it holds.
inline bool input_exhausted(const gr::block& block)
{
    const auto reader = block.detail()->input(0);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && reader->items_available() == 0;
}

/// Lets a sink act at the end of its input, while the blocks that take its messages still run.
///
/// The scheduler ends a sink without a call once its input is done and empty. So one item is always
/// left in the buffer, already handled, until the input is done.
class stream_end
{
public:
    /// For forecast().
    static int items_required(const gr::block& sink) { return input_done(sink) ? 1 : 2; }

    /// For general_work(): calls `feed` with the first and the count of the items that are new,
    /// and consumes. Returns whether they were the last.
    template <typename Feed>
    bool advance(gr::block& sink, int available, Feed&& feed)
    {
        const bool last = input_done(sink) && waiting(sink) == available;
        feed(d_held, available - d_held);
        d_held = last ? 0 : 1;
        sink.consume_each(available - d_held);
        return last;
    }

private:
    static int waiting(const gr::block& sink)
    {
        const auto reader = sink.detail()->input(0);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->items_available();
    }

    int d_held = 0;
};

} // namespace gr::nbplc
