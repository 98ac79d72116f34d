#include "measure/analyser.h"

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
    double narrow_top_hz = 150e3, wide_top_hz = 150e3;
    for (const auto& line : limits(mask, options.limits)) {
        if (line.rbw_hz == 9e3)
            wide_top_hz = std::max(wide_top_hz, line.span().stop_hz);
        else if (line.rule != rule_id::notch || line.span().start_hz < highest_notch_hz)
            narrow_top_hz =
                std::max(narrow_top_hz, std::min(line.span().stop_hz, highest_notch_hz));
    }
    return {{band_a, 200, {3e3, narrow_top_hz}},
            {band_b, 9e3, {lowest_wide_filter_hz, std::max(wide_top_hz, highest_notch_hz)}},
            {band_a, 100, {3e3, narrow_top_hz}, true}};
}

} // namespace

analyser::analyser(const tone_mask& mask, double sample_rate, const check_options& options)
    : instrument(sample_rate, banks_for(mask, options), options.period),
      d_clip_detector(options.full_scale)
{
    if (sample_rate < mask.plan().minimum_rate_hz())
        return;
    for (const auto& line : limits(mask, options.limits))
        if (line.rule == rule_id::total_level)
            d_envelope.emplace(sample_rate,
                               frequency_range{line.span().start_hz,
                                               std::min(line.span().stop_hz, sample_rate / 2)});
    d_meters = {&*d_envelope, &d_frames.emplace(mask, sample_rate)};
    if (mask.plan().family == family::g3)
        d_meters.push_back(&d_tones.emplace(mask, sample_rate));
}

void analyser::feed_record(const float* samples, std::size_t count)
{
    d_clip_detector.feed(samples, count);
    for (meter* each : d_meters)
        each->feed(samples, count);
}

void analyser::interrupt_record(std::uint64_t position)
{
    for (meter* each : d_meters)
        each->interrupt(position);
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
    seen.traces = traces();
    seen.clipped = d_clip_detector.clipped();
    seen.gaps = gaps();
    if (d_envelope)
        seen.envelope = d_envelope->read();
    if (d_frames)
        seen.frames = d_frames->read();
    // The tone meter needs no frame to decode, and so rests on no assumption about the coding.
    if (d_tones)
        seen.tone_power_dbuv = d_tones->read();
    if (seen.tone_power_dbuv.empty() && seen.frames.snr_db > least_flatness_snr_db)
        seen.tone_power_dbuv = seen.frames.tone_power_dbuv;
    return seen;
}

} // namespace gr::nbplc::measure
