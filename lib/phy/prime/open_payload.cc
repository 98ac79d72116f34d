// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/families.h"

#include "fec/convolutional.h"
#include "phy/prime/line_code.h"
#include "spec/checks.h"

namespace gr::nbplc::phy::prime
{
namespace
{

class prime_payload : public open_payload
{
public:
    prime_payload(const tone_mask& mask, const decoded_frame& frame) : d_mask(mask)
    {
        ensure(!frame.modulation.empty(), "the metadata lacks the modulation");
        d_fields.bits_per_tone = find_modulation(mask.plan(), frame.modulation).bits_per_tone;
        d_fields.coded = header_field(frame, "fec", 0, 1);
        d_fields.len = header_field(frame, "len", 0, most_payload_symbols);
        d_fields.pad_len = header_field(frame, "pad_len", 0, d_fields.bytes_per_symbol() - 1);
        ensure(d_fields.mpdu_bytes() >= header_bytes, "len is too small for this pad_len and fec");
        ensure(frame.payload.size() >= header_bytes, "header_bytes must hold {} bytes",
               header_bytes);
        d_fields.mac_h.assign(frame.payload.begin(), frame.payload.begin() + header_bytes);
        layout.header_symbols = header_symbols;
        layout.symbols = header_symbols + d_fields.len;
        layout.bits_per_tone = d_fields.bits_per_tone;
        layout.reference = "previous-tone";
        layout.points = points_by_bits(mask, d_fields.bits_per_tone, false);
        for (int symbol = 0; symbol < layout.symbols; ++symbol)
            for (int c = 0; c < tones; ++c)
                layout.is_data.push_back(symbol >= header_symbols && carries_data(symbol, c));
    }

    void decode(const heard_tones& heard, decoded_frame& frame) const override
    {
        const step_grid steps(d_mask, heard.values, d_fields.bits_per_tone);
        decode_payload(d_mask, d_fields, steps.soft_bits(header_symbols, layout.symbols), &steps,
                       frame);
        frame.checks["complete"] = steps.all_symbols_present();
    }

    void decode(const fec::soft_bits& soft, decoded_frame& frame) const override
    {
        decode_payload(d_mask, d_fields, soft, nullptr, frame);
        frame.checks["complete"] = fec::mostly_known(soft);
    }

private:
    tone_mask d_mask;
    header d_fields;
};

} // namespace

std::unique_ptr<open_payload> make_open_payload(const tone_mask& mask, const decoded_frame& frame)
{
    return std::make_unique<prime_payload>(mask, frame);
}

} // namespace gr::nbplc::phy::prime
