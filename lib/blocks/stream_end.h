// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <climits>
#include <utility>

namespace gr::nbplc
{

/// Whether the block that feeds this one has ended.
inline bool input_done(const gr::block& block)
{
    const auto reader = block.detail()->input(0);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done();
}

inline int items_waiting(const gr::block& block)
{
    const auto reader = block.detail()->input(0);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->items_available();
}

/// Whether all of the input has been consumed and no more will come. A block with an output can
/// then ask for no input in forecast(), and give up what it holds.
inline bool input_exhausted(const gr::block& block)
{
    return input_done(block) && items_waiting(block) == 0;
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
    bool advance(gr::block& sink, int available, Feed&& feed, std::uint64_t most_new = INT_MAX)
    {
        available = std::min<std::uint64_t>(available, d_held + most_new);
        const bool last = input_done(sink) && items_waiting(sink) == available;
        feed(d_held, available - d_held);
        d_held = last ? 0 : 1;
        d_ended = last;
        sink.consume_each(available - d_held);
        return last;
    }

    /// Whether the end has been reached, as opposed to a stop before it.
    bool ended() const { return d_ended; }
    /// For start(): the buffer is empty then. Returns what ended() was.
    bool start_again()
    {
        d_held = 0;
        return std::exchange(d_ended, false);
    }

private:
    int d_held = 0;
    bool d_ended = false;
};

} // namespace gr::nbplc
