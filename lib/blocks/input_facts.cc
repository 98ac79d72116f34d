// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/input_facts.h>

#include "blocks/pmt_fields.h"
#include "spec/checks.h"
#include "spec/limit_lines.h"

#include <cmath>

namespace gr::nbplc
{
namespace
{

// Rates that differ by less are one rate, written with fewer digits.
constexpr double same_rate_share = 1e-6;

std::optional<double> lower_of(std::optional<double> a, std::optional<double> b)
{
    if (a && b)
        return std::min(*a, *b);
    return a ? a : b;
}

std::optional<frequency_range> shared_by(std::optional<frequency_range> a,
                                         std::optional<frequency_range> b)
{
    if (a && b)
        return intersection(*a, *b);
    return a ? a : b;
}

} // namespace

pmt::pmt_t input_facts::to_pmt() const
{
    auto fields = pmt::make_dict();
    fields = with_number(fields, "sample_rate", sample_rate);
    if (span) {
        fields = with_number(fields, "span_start_hz", span->start_hz);
        fields = with_number(fields, "span_stop_hz", span->stop_hz);
    }
    fields = with_number(fields, "flat_to_hz", flat_to_hz);
    fields = with_number(fields, "full_scale", full_scale);
    fields = pmt::dict_add(fields, pmt::mp("calibrated"), pmt::from_bool(calibrated));
    fields = pmt::dict_add(fields, pmt::mp("volts_assumed"), pmt::from_bool(volts_assumed));
    fields = pmt::dict_add(fields, pmt::mp("recorded"), pmt::from_bool(recorded));
    if (computed)
        fields = pmt::dict_add(fields, pmt::mp("computed"), pmt::from_bool(*computed));
    fields = pmt::dict_add(fields, pmt::mp("period"), pmt::from_uint64(period));
    fields = with_number(fields, "max_offset_hz", max_offset_hz);
    if (!recording.empty()) {
        fields = pmt::dict_add(fields, pmt::mp("recording"), pmt::mp(recording));
        fields = pmt::dict_add(fields, pmt::mp("recording_digest"), pmt::mp(recording_digest));
    }
    fields = with_number(fields, "recording_seconds", recording_seconds);
    fields = with_number(fields, "saved_time", saved_time);
    return with_number(fields, "start_time", start_time);
}

input_facts input_facts::from_pmt(const pmt::pmt_t& dictionary)
{
    const pmt_fields fields(dictionary);
    const auto amount = [&](const char* key) {
        const auto value = fields.number(key);
        ensure(!value || (*value >= 0 && std::isfinite(*value)), "{} must be from 0 up", key);
        return value;
    };
    input_facts facts;
    facts.sample_rate = amount("sample_rate");
    const auto start_hz = amount("span_start_hz"), stop_hz = amount("span_stop_hz");
    if (start_hz || stop_hz)
        facts.span = {start_hz.value_or(0), stop_hz.value_or(INFINITY)};
    facts.flat_to_hz = amount("flat_to_hz");
    facts.full_scale = amount("full_scale");
    facts.calibrated = fields.flag("calibrated").value_or(true);
    facts.volts_assumed = fields.flag("volts_assumed").value_or(false);
    facts.recorded = fields.flag("recorded").value_or(false);
    facts.computed = fields.flag("computed");
    facts.period = amount("period").value_or(0);
    facts.max_offset_hz = amount("max_offset_hz").value_or(0);
    facts.start_time = amount("start_time");
    facts.recording = fields.text("recording").value_or("");
    facts.recording_digest = fields.text("recording_digest").value_or("");
    facts.recording_seconds = amount("recording_seconds");
    facts.saved_time = amount("saved_time");
    return facts;
}

input_facts input_facts::joined_with(const input_facts& other) const
{
    auto both = *this;
    both.span = shared_by(span, other.span);
    both.flat_to_hz = lower_of(flat_to_hz, other.flat_to_hz);
    both.full_scale = lower_of(full_scale, other.full_scale);
    both.calibrated &= other.calibrated;
    both.volts_assumed |= other.volts_assumed;
    both.recorded |= other.recorded;
    // One source that does not say that it is computed may be a recording.
    if (computed != false && other.computed != true)
        both.computed = other.computed;
    both.period = std::max(period, other.period);
    both.max_offset_hz = std::max(max_offset_hz, other.max_offset_hz);
    both.start_time = lower_of(start_time, other.start_time);
    // A sum with another source is not that recording any more.
    if (recording != other.recording)
        both.recording.clear();
    return both;
}

input_facts input_facts::at_rate(double new_rate) const
{
    auto kept = *this;
    kept.sample_rate = new_rate;
    const bool resampled =
        std::abs(sample_rate.value_or(new_rate) / new_rate - 1) > same_rate_share;
    // A higher rate adds nothing to a recording.
    if (resampled && computed != true)
        kept.span = shared_by(span, {{0, flat_to_hz.value_or(flat_share * *sample_rate)}});
    if (resampled)
        kept.period = std::llround(period * new_rate / *sample_rate);
    // Nothing is known of a resampler's filter.
    if (resampled || flat_to_hz > new_rate / 2)
        kept.flat_to_hz.reset();
    return kept;
}

check_options input_facts::applied_to(check_options stated) const
{
    stated.span = shared_by(stated.span, span);
    stated.flat_to_hz = lower_of(stated.flat_to_hz, flat_to_hz);
    stated.calibrated &= calibrated;
    stated.volts_assumed |= volts_assumed;
    if (!stated.full_scale)
        stated.full_scale = full_scale;
    if (!stated.computed)
        stated.computed = computed;
    if (period)
        stated.period = period;
    return stated;
}

} // namespace gr::nbplc
