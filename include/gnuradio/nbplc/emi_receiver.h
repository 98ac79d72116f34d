// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/display_axis.h>
#include <gnuradio/sync_block.h>

namespace gr::nbplc
{

/// A gap-free CISPR 16-1-1 receiver on all channels at once: 200 Hz from 3 to 150 kHz and 9 kHz
/// from there to 30 MHz, as far as the rate allows. The input is volts.
///
/// Samples that are not finite, and the rx_time or rx_rate tag that a radio sends after an
/// overflow, are gaps: no filter window reaches across one.
///
/// After each second of input, and at the end, the stream outputs give the peak, quasi-peak and
/// average readings so far as vectors along the axis. They need not be connected.
class NBPLC_API emi_receiver : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<emi_receiver>;

    /// Of the options, only period, correction, span, full_scale and threads apply. narrow_top_hz
    /// takes the 200 Hz filters beyond band A.
    static sptr make(double sample_rate, const check_options& options = {},
                     double narrow_top_hz = 150e3, const display_axis& axis = {});

    /// Is given the traces when the flowgraph stops.
    virtual void on_finish(std::function<void(const std::vector<trace>&)> handle) = 0;
    /// The readings so far, a trace a band. Safe to call while the flowgraph runs.
    virtual std::vector<trace> traces() = 0;
    virtual std::uint64_t gaps() = 0;
    virtual bool clipped() = 0;
};

} // namespace gr::nbplc
