// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/pmt_fields.h"

#include <gnuradio/basic_block.h>

#include <functional>
#include <mutex>

namespace gr::nbplc
{

/// Gives a block the "control" port. A message that `apply` throws on is logged, and so is a key
/// that no block knows. One message can go to all, so a key that only other blocks know is logged
/// only by a sender, whose user would expect every key to change the signal.
void listen_to_control(gr::basic_block& block, std::function<void(const pmt_fields&)> apply,
                       bool is_sender = false);

/// The mask, with whatever the fields say of plan, notches, sfsk and masked_tones in its place.
tone_mask remasked(const tone_mask& mask, const pmt_fields& fields);

/// A block's mask, which any thread and the "control" port may change, and work() then takes up.
class changing_mask
{
public:
    /// `approve` throws std::invalid_argument for a mask that the block cannot work with. Another
    /// plan must also fit the sample rate.
    changing_mask(gr::basic_block& block, const tone_mask& initial, double sample_rate,
                  std::function<void(const tone_mask&)> approve);

    void set(const tone_mask& mask);
    tone_mask latest() const;
    /// The latest, if there has been a change since the last call.
    std::optional<tone_mask> take_change();

private:
    const double d_sample_rate;
    const std::function<void(const tone_mask&)> d_approve;
    mutable std::mutex d_mutex;
    tone_mask d_latest;
    bool d_changed = false;
};

/// The most that a change takes to reach a block, apart from the samples that wait in its input. A
/// sender ends its frame first, which takes up to 0.2 s, and a HackRF holds as much again. The rest
/// is for the buffers between the sender's own and ours.
constexpr double longest_way_seconds = 0.8;

/// After a change, how much of a block's next input may still have been made the old way.
double seconds_on_their_way(gr::block& block, double sample_rate);

} // namespace gr::nbplc
