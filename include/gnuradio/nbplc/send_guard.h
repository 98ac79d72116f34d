// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/line_to_radio.h>
#include <gnuradio/nbplc/tone_mask.h>
#include <gnuradio/sync_block.h>

namespace gr::nbplc
{

struct guard_options {
    /// What to judge by. Without it, the mask is the one that the sender states in its tags.
    std::optional<tone_mask> mask;
    /// For a stream without such tags. Without either, only clipping is noticed there.
    std::optional<tone_mask> assumed_mask;
    bool mute = false; ///< give silence for as long as there is a fault
};

/// Passes volts on to a radio's converter, and logs each fault once: a stream that was made for
/// another rate, clipping, and a rule of G.9901 that is broken.
///
/// The rules are judged in a thread of its own, about a second at a time, so the stream never
/// waits. It skips what it cannot judge with a quarter of a core. A broken rule is therefore
/// noticed only after some of it has been sent, and the absence of a fault is no verdict.
class NBPLC_API send_guard : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<send_guard>;

    static sptr make(double sample_rate, line_to_radio::sptr converter,
                     const guard_options& options = {});

    /// As guard_options::mask. A dictionary on the "control" port changes a mask that was given.
    virtual void set_mask(const std::optional<tone_mask>& mask) = 0;
    virtual void set_mute(bool mute) = 0;
    /// Whether it gives silence now.
    virtual bool muted() const = 0;
    /// The latest that it has logged, oldest first.
    virtual std::vector<std::string> faults() const = 0;
};

} // namespace gr::nbplc
