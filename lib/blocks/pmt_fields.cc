// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/pmt_fields.h"

#include "spec/checks.h"

#include <cmath>

namespace gr::nbplc
{
namespace
{

[[noreturn]] void refuse(const char* key, const char* kind)
{
    throw std::invalid_argument(std::string(key) + " must be " + kind);
}

double as_number(const pmt::pmt_t& value, const char* key)
{
    if (pmt::is_uint64(value))
        return pmt::to_uint64(value);
    if (!pmt::is_integer(value) && !pmt::is_real(value))
        refuse(key, "a number");
    return pmt::to_double(value);
}

int as_whole_number(const pmt::pmt_t& number, const char* key)
{
    const double value = as_number(number, key);
    if (!(value >= 0 && value < 1 << 30 && value == std::floor(value)))
        refuse(key, "a whole number from 0");
    return value;
}

std::optional<std::vector<pmt::pmt_t>> elements(const pmt::pmt_t& sequence)
{
    std::vector<pmt::pmt_t> items;
    const auto add_all = [&](const auto& values) {
        for (double value : values)
            items.push_back(pmt::from_double(value));
    };
    if (pmt::is_f64vector(sequence)) {
        add_all(pmt::f64vector_elements(sequence));
    } else if (pmt::is_f32vector(sequence)) {
        add_all(pmt::f32vector_elements(sequence));
    } else if (pmt::is_s32vector(sequence)) {
        add_all(pmt::s32vector_elements(sequence));
    } else if (pmt::is_tuple(sequence) || pmt::is_vector(sequence)) {
        const auto tuple = pmt::to_tuple(sequence);
        for (std::size_t i = 0; i < pmt::length(tuple); ++i)
            items.push_back(pmt::tuple_ref(tuple, i));
    } else {
        return std::nullopt;
    }
    return items;
}

frequency_range as_range(const pmt::pmt_t& value, const char* key)
{
    const auto ends = elements(value).value_or(std::vector{value, value});
    if (ends.size() != 2)
        refuse(key, "frequencies and (start, stop) pairs");
    return {as_number(ends[0], key), as_number(ends[1], key)};
}

/// A lone value is a list of one.
template <typename T>
std::optional<std::vector<T>> list_of(T (*as_item)(const pmt::pmt_t&, const char*),
                                      const pmt::pmt_t& value, const char* key)
{
    if (pmt::is_null(value))
        return std::nullopt;
    std::vector<T> found;
    for (const auto& item : elements(value).value_or(std::vector{value}))
        found.push_back(as_item(item, key));
    return found;
}

} // namespace

pmt_fields::pmt_fields(const pmt::pmt_t& dictionary) : d_dictionary(dictionary)
{
    // A lone (key . value), as GRC's controls send it, is a dictionary of one.
    if (pmt::is_pair(dictionary) && pmt::is_symbol(pmt::car(dictionary)))
        d_dictionary = pmt::dict_add(pmt::make_dict(), pmt::car(dictionary), pmt::cdr(dictionary));
    // Of a PDU, the metadata counts.
    if (pmt::is_pair(d_dictionary) && pmt::is_uniform_vector(pmt::cdr(d_dictionary)))
        d_dictionary = pmt::car(d_dictionary);
    ensure(pmt::is_dict(d_dictionary), "settings must come as a dictionary");
}

pmt::pmt_t pmt_fields::find(const char* key) const
{
    d_read.insert(key);
    return pmt::dict_ref(d_dictionary, pmt::mp(key), pmt::PMT_NIL);
}

std::optional<double> pmt_fields::number(const char* key) const
{
    const auto value = find(key);
    return pmt::is_null(value) ? std::nullopt : std::optional(as_number(value, key));
}

std::optional<int> pmt_fields::whole_number(const char* key) const
{
    const auto value = find(key);
    return pmt::is_null(value) ? std::nullopt : std::optional(as_whole_number(value, key));
}

std::optional<std::vector<double>> pmt_fields::numbers(const char* key) const
{
    return list_of(as_number, find(key), key);
}

std::optional<std::vector<int>> pmt_fields::whole_numbers(const char* key) const
{
    return list_of(as_whole_number, find(key), key);
}

std::vector<std::string> pmt_fields::unread_keys() const
{
    std::vector<std::string> found;
    for (auto rest = pmt::dict_keys(d_dictionary); pmt::is_pair(rest); rest = pmt::cdr(rest))
        if (const auto key = pmt::write_string(pmt::car(rest)); !d_read.count(key))
            found.push_back(key);
    return found;
}

std::optional<bool> pmt_fields::flag(const char* key) const
{
    if (const auto value = find(key); pmt::is_bool(value))
        return pmt::to_bool(value);
    const auto value = number(key);
    return value ? std::optional(*value != 0) : std::nullopt;
}

std::optional<std::string> pmt_fields::text(const char* key) const
{
    const auto value = find(key);
    if (pmt::is_null(value))
        return std::nullopt;
    if (!pmt::is_symbol(value))
        refuse(key, "a string");
    return pmt::symbol_to_string(value);
}

std::optional<std::vector<frequency_range>> pmt_fields::ranges(const char* key) const
{
    return list_of(as_range, find(key), key);
}

// Once this is inlined, GCC 14 warns falsely that an empty number is read.
[[gnu::noinline]] pmt::pmt_t with_number(const pmt::pmt_t& dictionary, const char* key,
                                         std::optional<double> number)
{
    return number ? pmt::dict_add(dictionary, pmt::mp(key), pmt::from_double(*number)) : dictionary;
}

frame_options overridden(frame_options options, const pmt_fields& fields)
{
    options.modulation = fields.text("modulation").value_or(options.modulation);
    options.fec = fields.flag("fec").value_or(options.fec);
    if (elements(fields.find("tone_map")))
        options.tone_map = tone_map_of(*fields.whole_numbers("tone_map"));
    else if (const auto tone_map = fields.whole_number("tone_map"))
        options.tone_map = *tone_map;
    options.delimiter = fields.text("delimiter").value_or(options.delimiter);
    options.pdc = fields.whole_number("pdc").value_or(options.pdc);
    options.fcs = fields.whole_number("fcs").value_or(options.fcs);
    options.ssca = fields.flag("ssca").value_or(options.ssca);
    options.rs_blocks = fields.whole_number("rs_blocks").value_or(options.rs_blocks);
    options.fch_variant = fields.text("fch_variant").value_or(options.fch_variant);
    return options;
}

pmt::pmt_t to_pdu(const decoded_frame& frame, double sample_rate)
{
    auto metadata = pmt::make_dict(), checks = pmt::make_dict();
    const auto add = [&](const std::string& key, const pmt::pmt_t& value) {
        metadata = pmt::dict_add(metadata, pmt::mp(key), value);
    };
    for (const auto& [name, held] : frame.checks)
        checks = pmt::dict_add(checks, pmt::mp(name), pmt::from_bool(held));
    for (const auto& [name, value] : frame.header)
        add(name, pmt::from_long(value));
    add("ok", pmt::from_bool(frame.ok()));
    add("checks", checks);
    add("start_sample", pmt::from_long(frame.start_sample));
    add("start_seconds", pmt::from_double(frame.start_sample / sample_rate));
    add("samples", pmt::from_long(frame.samples));
    add("delimiter", pmt::mp(frame.delimiter));
    if (!frame.modulation.empty())
        add("modulation", pmt::mp(frame.modulation));
    if (!frame.fch_variant.empty())
        add("fch_variant", pmt::mp(frame.fch_variant));
    metadata = with_number(metadata, "clock_offset_ppm", frame.clock_offset_ppm);
    metadata = with_number(metadata, "frequency_offset_hz", frame.frequency_offset_hz);
    add("snr_db", pmt::from_double(frame.snr_db));
    add("evm_db", pmt::from_double(frame.evm_db));
    add("tone_snr_db", pmt::init_f32vector(frame.tone_snr_db.size(), frame.tone_snr_db));
    add("tone_power_dbuv",
        pmt::init_f32vector(frame.tone_power_dbuv.size(), frame.tone_power_dbuv));
    add("corrected_bits", pmt::from_long(frame.corrected_bits));
    add("corrected_bytes", pmt::from_long(frame.corrected_bytes));
    add("iterations", pmt::from_long(frame.iterations));
    return pmt::cons(metadata, frame.payload.empty()
                                   ? pmt::make_u8vector(0, 0)
                                   : pmt::init_u8vector(frame.payload.size(), frame.payload));
}

} // namespace gr::nbplc
