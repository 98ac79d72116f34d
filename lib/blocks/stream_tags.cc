// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/stream_tags.h"

#include "blocks/pmt_fields.h"

namespace gr::nbplc
{

std::optional<tuning_tag> tuning_tag::read(const pmt::pmt_t& value)
{
    try {
        const pmt_fields fields(value);
        const auto start_hz = fields.number("span_start_hz"),
                   stop_hz = fields.number("span_stop_hz");
        const auto offset_hz = fields.number("frequency_offset_hz");
        if (!(start_hz && stop_hz && *start_hz < *stop_hz && std::isfinite(offset_hz.value_or(0))))
            return std::nullopt;
        return tuning_tag{{*start_hz, *stop_hz},
                          fields.number("max_offset_hz").value_or(0),
                          offset_hz,
                          fields.number("power").value_or(0)};
    } catch (const std::invalid_argument&) {
        return std::nullopt;
    }
}

pmt::pmt_t tuning_tag::value() const
{
    auto fields = with_number(pmt::make_dict(), "span_start_hz", span.start_hz);
    fields = with_number(fields, "span_stop_hz", span.stop_hz);
    fields = with_number(fields, "max_offset_hz", max_offset_hz);
    fields = with_number(fields, "frequency_offset_hz", offset_hz);
    return with_number(fields, "power", power);
}

const input_facts& input_tags::note(const gr::tag_t& tag, float sample)
{
    const auto [known, is_first] = d_by_source.try_emplace(pmt::write_string(tag.srcid));
    auto& facts = known->second;
    try {
        const bool was_computed = is_first || facts.computed == true;
        facts = input_facts::from_pmt(tag.value);
        // Noise that a flowgraph adds to a computed signal stands for a recorder's.
        const auto sent = pmt_fields(tag.value).number("sample");
        if (sent && facts.computed == true && !(was_computed && float(*sent) == sample))
            facts.computed.reset();
    } catch (const std::invalid_argument& error) {
        gr::logger("nbplc").error("an input tag cannot be read, so no level is judged: {}",
                                  error.what());
        facts.calibrated = false;
    }
    return facts;
}

std::optional<input_facts> input_tags::facts(double sample_rate) const
{
    std::optional<input_facts> all;
    for (const auto& [source, told] : d_by_source) {
        const auto here = told.at_rate(sample_rate);
        all = all ? all->joined_with(here) : here;
    }
    return all;
}

} // namespace gr::nbplc
