// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/burst_source_impl.h"

#include "blocks/pmt_fields.h"

namespace gr::nbplc
{
namespace
{

// The scheduler's default would wake the next block every few symbols.
constexpr long burst_buffer_items = 1 << 17;

/// The mask with other notches, and the same tones silenced by request.
tone_mask renotched(const tone_mask& mask, const pmt_fields& fields)
{
    const auto notches = fields.ranges("notches");
    const auto sfsk = fields.flag("sfsk");
    auto kept = mask.notches();
    const auto end = std::remove_if(kept.begin(), kept.end(), [](const frequency_range& notch) {
        return notch.start_hz == sfsk_range.start_hz && notch.stop_hz == sfsk_range.stop_hz;
    });
    const bool had_sfsk = end != kept.end();
    kept.erase(end, kept.end());
    return {mask.plan().name, notches.value_or(kept), sfsk.value_or(had_sfsk && !notches),
            mask.masked_tones()};
}

} // namespace

burst_source_impl::chain::chain(const settings& wanted)
    : chosen(wanted), framer(phy::make_framer(wanted.mask, wanted.frame)), synthesiser(wanted.mask),
      shaper(wanted.mask, wanted.output)
{
}

burst_source_impl::burst_source_impl(const settings& initial)
    : d_latest(std::make_shared<chain>(initial)), d_sample_rate(d_latest->shaper.sample_rate())
{
    set_min_output_buffer(0, burst_buffer_items);
    message_port_register_in(pmt::mp("control"));
    set_msg_handler(pmt::mp("control"),
                    [this](const pmt::pmt_t& message) { handle_control(message); });
}

std::shared_ptr<burst_source_impl::chain> burst_source_impl::latest() const
{
    const std::scoped_lock lock(d_latest_mutex);
    return d_latest;
}

void burst_source_impl::change(const std::function<void(settings&)>& edit)
{
    const std::scoped_lock one_at_a_time(d_change_mutex);
    auto wanted = latest()->chosen;
    edit(wanted);
    auto made = std::make_shared<chain>(wanted);
    approve(*made);
    const std::scoped_lock lock(d_latest_mutex);
    d_latest = std::move(made);
}

void burst_source_impl::set_level(std::optional<double> level_dbuv)
{
    change([&](settings& wanted) { wanted.output.level_dbuv = level_dbuv; });
}

void burst_source_impl::set_modulation(const std::string& modulation)
{
    change([&](settings& wanted) { wanted.frame.modulation = modulation; });
}

void burst_source_impl::set_mask(const tone_mask& mask)
{
    change([&](settings& wanted) {
        if (mask.plan().name != wanted.mask.plan().name)
            throw std::invalid_argument("the plan cannot change from " + wanted.mask.plan().name +
                                        " while running");
        wanted.mask = mask;
    });
}

void burst_source_impl::handle_control(const pmt::pmt_t& message)
{
    try {
        const pmt_fields fields(message);
        change([&](settings& wanted) {
            if (const auto level = fields.number("level_dbuv"))
                wanted.output.level_dbuv = level;
            wanted.frame = overridden(wanted.frame, fields);
            wanted.mask = renotched(wanted.mask, fields);
        });
    } catch (const std::exception& error) {
        d_logger->error("control message ignored: {}", error.what());
    }
}

void burst_source_impl::start_burst(std::shared_ptr<chain> maker, const phy::line_frame& frame)
{
    d_active = std::move(maker);
    auto& shaper = d_active->shaper;
    shaper.load(frame.samples, frame.scheme.bits_per_tone);
    ++d_frames_sent;

    static const auto length_key = pmt::mp("packet_len"), frame_key = pmt::mp("frame"),
                      samples_key = pmt::mp("samples"), modulation_key = pmt::mp("modulation"),
                      symbols_key = pmt::mp("payload_symbols"), payload_key = pmt::mp("payload");
    auto facts = pmt::make_dict();
    facts = pmt::dict_add(facts, samples_key,
                          pmt::from_long(shaper.frame_length(frame.samples.size())));
    facts = pmt::dict_add(facts, modulation_key, pmt::mp(frame.scheme.name));
    facts = pmt::dict_add(facts, symbols_key, pmt::from_long(frame.payload_symbols));
    if (!frame.payload.empty())
        facts = pmt::dict_add(facts, payload_key,
                              pmt::init_u8vector(frame.payload.size(), frame.payload));
    add_item_tag(0, nitems_written(0), length_key, pmt::from_long(shaper.remaining()));
    add_item_tag(0, nitems_written(0) + shaper.frame_offset(), frame_key, facts);
}

} // namespace gr::nbplc
