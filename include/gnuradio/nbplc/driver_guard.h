// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nbplc/api.h>

namespace gr::nbplc
{

/// Takes the place of a radio's own source or sink in a flowgraph, runs it, and ends the stream if
/// it throws.
///
/// Without it, an exception from start() or work() hangs GNU Radio for good, and one from stop()
/// aborts the process. The driver's block must not be connected itself. Its message outputs are
/// this block's, and its message inputs are not served.
class NBPLC_API driver_guard : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<driver_guard>;

    /// With `logs`, a fault also goes to GNU Radio's log.
    static sptr make(gr::block_sptr driver, bool logs);

    /// The first since the flowgraph started, with the driver's own words. Empty if there was none.
    virtual std::string fault() const = 0;
    /// Whether the driver got through the flowgraph's latest start.
    virtual bool has_started() const = 0;
    /// Whether the driver threw when it was stopped. It is then never released, since UHD may abort
    /// on releasing a device that has gone, so only another process can open the radio again.
    virtual bool is_stuck() const = 0;
};

} // namespace gr::nbplc
