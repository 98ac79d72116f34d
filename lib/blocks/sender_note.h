// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/control.h"

namespace gr::nbplc
{

/// What a sender says of its signal in a tag, so that a radio's sink can check what it is given.
struct sender_note {
    tone_mask mask;
    double sample_rate;
    /// Of the tag, and of its burst's "packet_len" tag, in the sender's own output. Where they
    /// arrive shows whether the stream has been resampled since.
    std::uint64_t position, burst_position;

    pmt::pmt_t value() const
    {
        auto notches = pmt::make_vector(mask.notches().size(), pmt::PMT_NIL);
        for (std::size_t i = 0; i < mask.notches().size(); ++i)
            pmt::vector_set(notches, i,
                            pmt::make_tuple(pmt::from_double(mask.notches()[i].start_hz),
                                            pmt::from_double(mask.notches()[i].stop_hz)));
        auto tones = pmt::make_vector(mask.masked_tones().size(), pmt::PMT_NIL);
        for (std::size_t i = 0; i < mask.masked_tones().size(); ++i)
            pmt::vector_set(tones, i, pmt::from_long(mask.masked_tones()[i]));
        // The mask has the keys that remasked() reads.
        auto facts = pmt::dict_add(pmt::make_dict(), pmt::mp("plan"), pmt::mp(mask.plan().name));
        facts = pmt::dict_add(facts, pmt::mp("notches"), notches);
        facts = pmt::dict_add(facts, pmt::mp("masked_tones"), tones);
        facts = pmt::dict_add(facts, pmt::mp("sample_rate"), pmt::from_double(sample_rate));
        facts = pmt::dict_add(facts, pmt::mp("position"), pmt::from_uint64(position));
        return pmt::dict_add(facts, pmt::mp("burst_position"), pmt::from_uint64(burst_position));
    }

    /// Nothing if the value is not one of ours.
    static std::optional<sender_note> read(const pmt::pmt_t& value)
    {
        try {
            const pmt_fields fields(value);
            return sender_note{{fields.text("plan").value(), fields.ranges("notches").value(),
                                false, fields.whole_numbers("masked_tones").value()},
                               fields.number("sample_rate").value(),
                               std::uint64_t(fields.number("position").value()),
                               std::uint64_t(fields.number("burst_position").value())};
        } catch (const std::exception&) {
            return std::nullopt;
        }
    }
};

} // namespace gr::nbplc
