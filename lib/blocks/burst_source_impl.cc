// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/burst_source_impl.h"

#include "blocks/buffers.h"
#include "blocks/control.h"
#include "blocks/sender_note.h"
#include "blocks/stream_tags.h"

#include <gnuradio/nbplc/modulation.h>

#include <utility>

namespace gr::nbplc
{
namespace
{

/// What a frame is like means something else on another plan, or nothing.
void move_to(burst_source_impl::settings& wanted, const tone_mask& mask)
{
    if (&mask.plan() != &wanted.mask.plan()) {
        const auto known = modulations(mask.plan());
        const auto name = std::exchange(wanted.frame, {}).modulation;
        if (std::any_of(known.begin(), known.end(), [&](auto& each) { return each.name == name; }))
            wanted.frame.modulation = name;
    }
    wanted.mask = mask;
}

} // namespace

burst_source_impl::chain::chain(const settings& wanted)
    : chosen(wanted), framer(phy::make_framer(wanted.mask, wanted.frame)), synthesiser(wanted.mask),
      shaper(wanted.mask, wanted.output)
{
}

burst_source_impl::burst_source_impl(const settings& initial, bool fills_with_silence)
    : d_latest(std::make_shared<chain>(initial)), d_sample_rate(d_latest->shaper.sample_rate())
{
    if (fills_with_silence)
        shorten_output_buffer(*this, d_sample_rate);
    else
        set_min_output_buffer(0, burst_buffer_items);
    const auto apply = [this](const pmt_fields& fields) {
        change([&](settings& wanted) {
            move_to(wanted, remasked(wanted.mask, fields));
            if (const auto level = fields.number("level_dbuv"))
                wanted.output.level_dbuv = level;
            wanted.frame = overridden(wanted.frame, fields);
        });
    };
    listen_to_control(*this, apply, true);
}

bool burst_source_impl::start()
{
    keep_long_output_buffer(*this);
    // The start of an unfinished burst was lost with the buffers, and its rest would be a click.
    if (draining()) {
        d_logger->warn("the flowgraph was stopped or locked in a frame, which is lost");
        std::vector<float> rest(d_active->shaper.remaining());
        drain(rest.data(), rest.size());
    }
    // These are volts. They are not called computed, since a flowgraph may add a recorder's noise.
    add_item_tag(0, nitems_written(0), stream_tags::input, input_facts{}.to_pmt(), alias_pmt());
    return true;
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
    wanted.output.sample_rate = d_sample_rate;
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
    change([&](settings& wanted) { move_to(wanted, mask); });
}

void burst_source_impl::set_tone_map(std::optional<std::uint32_t> tone_map)
{
    change([&](settings& wanted) { wanted.frame.tone_map = tone_map; });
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
    const sender_note note{d_active->chosen.mask, d_sample_rate,
                           nitems_written(0) + shaper.frame_offset(), nitems_written(0)};
    auto facts = note.value();
    facts = pmt::dict_add(facts, samples_key,
                          pmt::from_long(shaper.frame_length(frame.samples.size())));
    facts = pmt::dict_add(facts, modulation_key, pmt::mp(frame.scheme.name));
    facts = pmt::dict_add(facts, symbols_key, pmt::from_long(frame.payload_symbols));
    if (!frame.payload.empty())
        facts = pmt::dict_add(facts, payload_key,
                              pmt::init_u8vector(frame.payload.size(), frame.payload));
    add_item_tag(0, nitems_written(0), length_key, pmt::from_long(shaper.remaining()));
    add_item_tag(0, note.position, frame_key, facts);
}

} // namespace gr::nbplc
