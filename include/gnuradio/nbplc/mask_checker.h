// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/display_axis.h>
#include <gnuradio/sync_block.h>

namespace gr::nbplc
{

/// Judges a stream of volts by every rule of G.9901 for one tone mask. It measures as
/// emi_receiver does, and treats gaps alike.
///
/// After each second of input, and at the end, the "results" port gives a dictionary of the verdict
/// so far, with the worst rule's rule, margin_db and frequency_hz. The "verdict" port gives a pair
/// such as ("verdict" . "PASS"). The stream outputs, which need not be connected, give that margin
/// if there is one, and the readings and the limits as vectors along the axis.
class NBPLC_API mask_checker : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<mask_checker>;

    static sptr make(const tone_mask& mask, double sample_rate, const check_options& options = {},
                     const display_axis& axis = {});

    /// Takes another mask while it runs, as does a dictionary on the "control" port. The rate must
    /// hold its plan. Throws std::invalid_argument, and keeps the old one, if it cannot work.
    /// The verdict starts afresh, a second after the change.
    virtual void set_mask(const tone_mask& mask) = 0;
    virtual tone_mask mask() const = 0;

    /// Is given the result when the flowgraph stops.
    virtual void on_finish(std::function<void(const check_result&)> handle) = 0;
    /// The verdict on all input so far. Safe to call while the flowgraph runs.
    virtual check_result result() = 0;
};

} // namespace gr::nbplc
