// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/tones_pdu.h"

#include "blocks/pmt_fields.h"
#include "phy/open_payload.h"
#include "phy/prime/frame_format.h"
#include "spec/checks.h"

namespace gr::nbplc
{
namespace
{

// Keeps the products of two values within a float.
constexpr float largest_pdu_value = 1e15f;

constexpr const char* keys_of_the_result[]{"ok", "checks", "corrected_bits", "corrected_bytes",
                                           "iterations"};
constexpr const char* keys_of_the_tones[]{
    "symbols",   "header_symbols", "tone_numbers", "channel",      "preamble",
    "reference", "points",         "is_data",      "header_bytes", "complete"};

template <typename Value>
std::vector<Value> checked_values(std::vector<Value> values, std::size_t wanted, const char* name)
{
    ensure(values.size() == wanted, "{} has {} values, but this header and mask need {}", name,
           values.size(), wanted);
    for (const Value value : values)
        ensure(std::abs(value) < largest_pdu_value,
               "{} has a value that is not a number, or is over {:g}", name, largest_pdu_value);
    return values;
}

std::vector<gr_complex> complex_values(const pmt::pmt_t& vector, std::size_t wanted,
                                       const char* name)
{
    ensure(pmt::is_c32vector(vector), "{} must be a vector of complex64", name);
    const auto values = checked_values(pmt::c32vector_elements(vector), wanted, name);
    ensure(std::any_of(values.begin(), values.end(), [](gr_complex z) { return z != 0.0f; }),
           "{} is all zeros", name);
    return values;
}

decoded_frame header_in(const pmt_fields& fields)
{
    decoded_frame frame;
    frame.modulation = fields.text("modulation").value_or("");
    frame.delimiter = fields.text("delimiter").value_or("");
    frame.fch_variant = fields.text("fch_variant").value_or("");
    for (const char* key : {"pdc", "fl", "tone_map", "rs_blocks", "len", "pad_len", "fec"})
        if (const auto value = fields.whole_number(key))
            frame.header[key] = *value;
    if (const auto first = fields.find("header_bytes"); pmt::is_u8vector(first))
        frame.payload = pmt::u8vector_elements(first);
    return frame;
}

} // namespace

pmt::pmt_t to_tones_pdu(const decoded_frame& frame, const tone_mask& mask, double sample_rate)
{
    const auto layout = phy::make_open_payload(mask, frame)->layout;
    auto metadata = pmt::car(to_pdu(frame, sample_rate));
    for (const char* key : keys_of_the_result)
        metadata = pmt::dict_delete(metadata, pmt::mp(key));
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        metadata = pmt::dict_add(metadata, pmt::mp(key), value);
    };
    const auto vector_of = [](const std::vector<gr_complex>& values) {
        return pmt::init_c32vector(values.size(), values);
    };
    add("symbols", pmt::from_long(layout.symbols));
    add("header_symbols", pmt::from_long(layout.header_symbols));
    add("tone_numbers", pmt::init_s32vector(mask.live().size(), mask.live()));
    add("channel", vector_of(frame.tones.channel));
    add("reference", pmt::mp(layout.reference));
    add("points", vector_of(layout.points));
    add("is_data", pmt::init_u8vector(layout.is_data.size(), layout.is_data));
    if (mask.plan().family == family::prime) {
        add("header_bytes", pmt::init_u8vector(phy::prime::header_bytes, frame.payload.data()));
        add("complete", pmt::from_bool(frame.checks.at("complete")));
    } else {
        add("preamble", vector_of(layout.preamble));
    }
    return pmt::cons(metadata, vector_of(frame.tones.values));
}

pmt::pmt_t decode_pdu(const pmt::pmt_t& pdu, const tone_mask& mask, bool has_soft_bits)
{
    ensure(pmt::is_pair(pdu) && pmt::is_dict(pmt::car(pdu)) &&
               pmt::is_uniform_vector(pmt::cdr(pdu)),
           "it must be a pair of the Frame Receiver's metadata and a vector");
    const pmt_fields fields(pdu);
    const auto values = pmt::cdr(pdu);
    ensure(fields.whole_numbers("tone_numbers") == mask.live(),
           "its tone_numbers are missing, or are not those of the decoder's plan and notches");
    const auto payload = phy::make_open_payload(mask, header_in(fields));
    const auto& layout = payload->layout;
    const bool is_prime = mask.plan().family == family::prime;
    decoded_frame frame;
    frame.checks[is_prime ? "header_crc" : "fch_crc"] = true;
    if (has_soft_bits) {
        ensure(pmt::is_f32vector(values), "the PDU must be a vector of float32");
        const auto bits =
            layout.bits_per_tone * std::count(layout.is_data.begin(), layout.is_data.end(), 1);
        const auto soft = pmt::length(values) ? pmt::f32vector_elements(values) : fec::soft_bits();
        payload->decode(checked_values(soft, bits, "the PDU"), frame);
    } else {
        heard_tones tones;
        tones.values = complex_values(values, layout.is_data.size(), "the PDU");
        if (!is_prime)
            tones.channel = complex_values(fields.find("channel"), mask.live().size(), "channel");
        payload->decode(tones, frame);
    }
    if (!fields.flag("complete").value_or(true))
        frame.checks["complete"] = false;

    const auto result = to_pdu(frame, 1);
    auto metadata = pmt::car(pdu);
    for (const char* key : keys_of_the_tones)
        metadata = pmt::dict_delete(metadata, pmt::mp(key));
    for (const char* key : keys_of_the_result)
        metadata = pmt::dict_add(metadata, pmt::mp(key), pmt_fields(result).find(key));
    return pmt::cons(metadata, pmt::cdr(result));
}

} // namespace gr::nbplc
