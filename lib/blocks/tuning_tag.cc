// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/tuning_tag.h"

#include "blocks/pmt_fields.h"

#include <cmath>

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

} // namespace gr::nbplc
