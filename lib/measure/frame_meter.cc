// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/frame_meter.h"

#include "phy/source_address.h"
#include "spec/units.h"

namespace gr::nbplc::measure
{

frame_meter::frame_meter(const tone_mask& mask, double sample_rate, std::size_t most_kept)
    : d_family(mask.plan().family), d_sample_rate(sample_rate), d_decoder(mask, sample_rate),
      d_most_kept(most_kept), d_tone_power(mask.live().size()), d_tone_noise(mask.live().size())
{
}

void frame_meter::feed(const float* samples, std::size_t count)
{
    d_decoder.feed(samples, count);
    d_position += count;
    take_frames();
}

void frame_meter::interrupt(std::uint64_t position)
{
    d_decoder.break_off(position);
    take_frames();
    d_position = position;
}

void frame_meter::restart()
{
    d_counted = {};
    d_weight = d_error = d_noise = 0;
    for (auto* sums : {&d_tone_power, &d_tone_noise})
        std::fill(sums->begin(), sums->end(), 0);
}

void frame_meter::finish(bool input_ended)
{
    if (input_ended)
        d_decoder.finish();
    else
        d_decoder.break_off(d_position);
    take_frames();
}

void frame_meter::take_frames()
{
    for (const auto& frame : d_decoder.frames()) {
        ++d_counted.found;
        d_untold.push_back({frame.start_sample / d_sample_rate,
                            (frame.start_sample + frame.samples) / d_sample_rate,
                            frame.ok() ? phy::source_address(d_family, frame.payload) : ""});
        if (d_counted.kept.size() < d_most_kept)
            d_counted.kept.push_back(frame);
        if (!frame.ok())
            continue;
        ++d_counted.good;
        // Its code may make up for an end that the record has cut off, but its quality means
        // nothing.
        if (frame.start_sample + frame.samples > d_position)
            continue;
        d_weight += frame.samples;
        d_error += frame.samples * power_from_db(frame.evm_db);
        d_noise += frame.samples * power_from_db(-frame.snr_db);
        for (std::size_t k = 0; k < d_tone_power.size(); ++k) {
            d_tone_power[k] += frame.samples * power_from_db(frame.tone_power_dbuv[k]);
            d_tone_noise[k] += frame.samples * power_from_db(-frame.tone_snr_db[k]);
        }
    }
    d_decoder.frames().clear();
}

void frame_meter::tell(traffic& heard)
{
    for (const auto& [start_seconds, stop_seconds, address] : d_untold)
        heard.note_decoded(start_seconds, stop_seconds, address);
    d_untold.clear();
}

frame_summary frame_meter::read() const
{
    auto summary = d_counted;
    if (d_weight == 0)
        return summary;
    summary.evm_db = db_from_power(d_error / d_weight);
    summary.snr_db = -db_from_power(d_noise / d_weight);
    for (std::size_t k = 0; k < d_tone_power.size(); ++k) {
        summary.tone_power_dbuv.push_back(db_from_power(d_tone_power[k] / d_weight));
        summary.tone_snr_db.push_back(-db_from_power(d_tone_noise[k] / d_weight));
    }
    return summary;
}

} // namespace gr::nbplc::measure
