// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/control.h"

#include "blocks/buffers.h"
#include "blocks/stream_end.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

namespace gr::nbplc
{
namespace
{

const std::vector<std::string> control_keys{"plan",       "notches",   "sfsk",       "masked_tones",
                                            "level_dbuv", "gains_db",  "modulation", "tone_map",
                                            "fec",        "pdc",       "delimiter",  "fcs",
                                            "ssca",       "rs_blocks", "fch_variant"};

} // namespace

void listen_to_control(gr::basic_block& block, std::function<void(const pmt_fields&)> apply,
                       bool is_sender)
{
    const auto port = pmt::mp("control");
    block.message_port_register_in(port);
    block.set_msg_handler(port, [&block, is_sender,
                                 apply = std::move(apply)](const pmt::pmt_t& message) {
        gr::logger logger(block.name());
        try {
            const pmt_fields fields(message);
            apply(fields);
            for (const auto& key : fields.unread_keys()) {
                if (!std::count(control_keys.begin(), control_keys.end(), key))
                    logger.error("the control key '{}' is unknown, and ignored; the keys are {}",
                                 key, fmt::format("{}", fmt::join(control_keys, ", ")));
                else if (is_sender)
                    logger.warn("'{}' is ignored, since it is for another kind of sender", key);
            }
        } catch (const std::exception& error) {
            logger.error("control message ignored: {}", error.what());
        }
    });
}

tone_mask remasked(const tone_mask& mask, const pmt_fields& fields)
{
    const auto plan = fields.text("plan").value_or(mask.plan().name);
    const auto notches = fields.ranges("notches");
    auto kept = mask.notches();
    const auto end = std::remove(kept.begin(), kept.end(), sfsk_range);
    const bool had_sfsk = end != kept.end();
    kept.erase(end, kept.end());
    // The numbers of one plan's tones mean nothing in another.
    const auto kept_tones = plan == mask.plan().name ? mask.masked_tones() : std::vector<int>();
    tone_mask made(plan, notches.value_or(kept), fields.flag("sfsk").value_or(had_sfsk && !notches),
                   fields.whole_numbers("masked_tones").value_or(kept_tones));
    if (plan == mask.plan().name)
        made = made.with_variants(mask.variants());
    if (made != mask)
        for (const auto& warning : made.warnings())
            gr::logger("nbplc").warn("{}", warning);
    return made;
}

changing_mask::changing_mask(gr::basic_block& block, const tone_mask& initial, double sample_rate,
                             std::function<void(const tone_mask&)> approve)
    : d_sample_rate(sample_rate), d_approve(std::move(approve)), d_latest(initial)
{
    listen_to_control(block, [this](const pmt_fields& fields) { set(remasked(latest(), fields)); });
}

void changing_mask::set(const tone_mask& mask)
{
    const auto before = latest();
    if (mask == before)
        return;
    if (&mask.plan() != &before.plan())
        mask.plan().check_rate(d_sample_rate);
    d_approve(mask);
    const std::scoped_lock lock(d_mutex);
    d_latest = mask;
    d_changed = true;
}

tone_mask changing_mask::latest() const
{
    const std::scoped_lock lock(d_mutex);
    return d_latest;
}

std::optional<tone_mask> changing_mask::take_change()
{
    const std::scoped_lock lock(d_mutex);
    return std::exchange(d_changed, false) ? std::optional(d_latest) : std::nullopt;
}

double seconds_on_their_way(gr::block& block, double sample_rate)
{
    return (items_waiting(block) + burst_buffer_items) / sample_rate + longest_way_seconds;
}

} // namespace gr::nbplc
