// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/pmt_fields.h"

#include <gnuradio/basic_block.h>

#include <functional>
#include <mutex>

namespace gr::nbplc
{

/// Gives a block the "control" port. A message that `apply` throws on is logged, and so is a key
/// that no block knows. A key that only other blocks know is not, so one message can go to all.
void listen_to_control(gr::basic_block& block, std::function<void(const pmt_fields&)> apply);

/// The mask, with whatever the fields say of plan, notches, sfsk and masked_tones in its place.
tone_mask remasked(const tone_mask& mask, const pmt_fields& fields);

/// The keys that remasked() reads, for a tag.
pmt::pmt_t with_mask(pmt::pmt_t dictionary, const tone_mask& mask);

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

/// After a change, how many of a block's next inputs may still have been sent with the old mask.
std::uint64_t samples_on_their_way(gr::block& block, double sample_rate);

} // namespace gr::nbplc
