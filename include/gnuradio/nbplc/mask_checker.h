// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/verdict.h>
#include <gnuradio/sync_block.h>

namespace gr::nbplc
{

/// Judges a stream of volts by every rule of G.9901 for one tone mask. It measures as
/// emi_receiver does, and treats gaps alike.
class NBPLC_API mask_checker : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<mask_checker>;

    static sptr make(const tone_mask& mask, double sample_rate, const check_options& options = {});

    /// Is given the result when the flowgraph stops.
    virtual void on_finish(std::function<void(const check_result&)> handle) = 0;
    /// The verdict on all input so far. Safe to call while the flowgraph runs.
    virtual check_result result() = 0;
};

} // namespace gr::nbplc
