#include "measure/analyser.h"

#include "spec/rates.h"

#include <algorithm>

namespace gr::nbplc::measure
{
namespace
{

// G.9901 ends here, and so does the search for emissions in a notch.
constexpr double highest_notch_hz = 535e3;
// The 9 kHz filters reach this far down, to find a signal in a record too short for 200 Hz.
constexpr double lowest_wide_filter_hz = 20e3;
// In more noise, one short frame does not give a tone's power to a few tenths of a dB.
constexpr double least_flatness_snr_db = 20;

std::vector<bank_settings> banks_for(const tone_mask& mask, const check_options& options)
{
    // The 100 Hz filters measure the bandwidth, wherever the plan has an in-band limit.
    const double band_top_hz = std::max(150e3, transition_span(mask.plan(), 200).stop_hz);
    std::vector<bank_settings> banks{{band_a, 200, {3e3, band_top_hz}},
                                     {band_b, 9e3, {lowest_wide_filter_hz, highest_notch_hz}},
                                     {band_a, 100, {3e3, band_top_hz}, true}};
    for (const auto& line : limits(mask, options.limits)) {
        auto span = line.span();
        if (line.rule == rule_id::notch)
            span = {std::max(span.start_hz, 3e3), std::min(span.stop_hz, highest_notch_hz)};
        // Nearer to 0 Hz a filter would read DC and the mains.
        span.start_hz = std::max(span.start_hz, 2.2 * line.rbw_hz);
        if (line.rbw_hz == 0 || span.width_hz() <= 0)
            continue;
        auto bank = std::find_if(banks.begin(), banks.end(),
                                 [&](auto& known) { return known.rbw_hz == line.rbw_hz; });
        if (bank == banks.end())
            bank = banks.insert(bank, {line.rbw_hz < 1e3 ? band_a : band_b, line.rbw_hz, span});
        bank->span = {std::min(bank->span.start_hz, span.start_hz),
                      std::max(bank->span.stop_hz, span.stop_hz)};
        bank->peak_only &= line.detector == detector::peak && line.evidence != evidence::user;
    }
    return banks;
}

std::string why_band_is_missing(const band_plan& plan, double sample_rate, frequency_range span)
{
    if (sample_rate < plan.minimum_rate_hz())
        return rate_too_low(plan, sample_rate);
    if (span.start_hz > plan.first_hz() - plan.spacing_hz() ||
        span.stop_hz < plan.last_hz() + plan.spacing_hz())
        return "the input or its correction curve does not span the band of " + plan.name;
    return "";
}

} // namespace

analyser::analyser(const tone_mask& mask, double sample_rate, const check_options& options)
    : instrument(sample_rate, banks_for(mask, options), options), d_mask(mask), d_options(options),
      d_band_missing(why_band_is_missing(mask.plan(), sample_rate, options.trusted_span()))
{
    if (!d_band_missing.empty())
        return;
    for (const auto& line : limits(mask, options.limits))
        if (line.rule == rule_id::total_level)
            d_envelope.emplace(sample_rate,
                               frequency_range{line.span().start_hz,
                                               std::min(line.span().stop_hz, sample_rate / 2)},
                               options.correction);
    attach(d_frames.emplace(mask, sample_rate));
    attach(*d_envelope);
    if (mask.plan().family == family::g3)
        attach(d_tones.emplace(mask, sample_rate));
}

void analyser::finish()
{
    if (d_frames)
        d_frames->finish();
}

observation analyser::observe()
{
    observation seen;
    seen.sample_rate = sample_rate();
    seen.seconds = record_seconds();
    seen.band_missing = d_band_missing;
    seen.exact = d_options.exact;
    seen.traces = traces();
    seen.clipped = !d_options.exact && clipped();
    seen.gaps = gaps();
    if (d_envelope)
        seen.envelope = d_envelope->read();
    if (d_frames)
        seen.frames = d_frames->read();
    // The tone meter needs no frame to decode, and so rests on no assumption about the coding.
    if (d_tones)
        seen.tone_power_dbuv = d_tones->read();
    if (seen.tone_power_dbuv.empty() && (!d_tones || seen.frames.snr_db > least_flatness_snr_db))
        seen.tone_power_dbuv = seen.frames.tone_power_dbuv;
    for (auto* powers : {&seen.tone_power_dbuv, &seen.frames.tone_power_dbuv})
        for (std::size_t k = 0; k < powers->size(); ++k)
            (*powers)[k] += d_options.correction.at(d_mask.live()[k] * d_mask.plan().spacing_hz());
    return seen;
}

} // namespace gr::nbplc::measure
