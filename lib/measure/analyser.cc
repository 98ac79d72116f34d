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
    if (mask.plan().family == family::g3)
        d_tones.emplace(mask, sample_rate);
}

void analyser::feed_record(const float* samples, std::size_t count)
{
    d_clip_detector.feed(samples, count);
    if (d_envelope)
        d_envelope->feed(samples, count);
    if (d_tones)
        d_tones->feed(samples, count);
}

void analyser::interrupt_record(std::uint64_t position)
{
    if (d_envelope)
        d_envelope->interrupt(position);
    if (d_tones)
        d_tones->interrupt(position);
}

observation analyser::observe()
{
    return {sample_rate(),
            record_seconds(),
            traces(),
            d_envelope ? d_envelope->read() : std::nullopt,
            d_tones ? d_tones->read() : std::vector<double>{},
            d_clip_detector.clipped(),
            gaps()};
}

} // namespace gr::nbplc::measure
