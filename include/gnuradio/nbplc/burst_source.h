// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/frame.h>
#include <gnuradio/nbplc/output_options.h>
#include <gnuradio/sync_block.h>

namespace gr::nbplc
{

/// What the blocks that send frames have in common. The output is volts.
///
/// Each burst, filter tails included, starts with a "packet_len" tag. A "frame" tag marks the first
/// sample of each preamble with a dictionary: samples, modulation, payload_symbols, payload,
/// and what the sender believes: its mask, its sample_rate and the tag's position.
///
/// A change takes effect with the next frame. A setter throws std::invalid_argument and changes
/// nothing if the setting is bad. The "control" port takes a dictionary of level_dbuv, modulation,
/// tone_map, plan, notches, sfsk and masked_tones; there a bad setting is logged.
class NBPLC_API burst_source : virtual public gr::sync_block
{
public:
    virtual double sample_rate() const = 0;
    /// Without a level, the plan's default.
    virtual void set_level(std::optional<double> level_dbuv) = 0;
    /// The rate stays, and must hold the plan. On another plan the frames are as by default there,
    /// but for a modulation that both have.
    virtual void set_mask(const tone_mask& mask) = 0;
    virtual tone_mask mask() const = 0;
    /// Without one, every tone carries data.
    virtual void set_tone_map(std::optional<std::uint32_t> tone_map) = 0;
    virtual void set_modulation(const std::string& modulation) = 0;
    virtual std::uint64_t frames_sent() const = 0;
};

} // namespace gr::nbplc
