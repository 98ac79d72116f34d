// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/mask_meter.h"

namespace gr::nbplc::measure
{

// In more noise, one short frame does not give a tone's power to a few tenths of a dB.
constexpr double least_flatness_snr_db = 20;
// The meters' own filters have their slopes above the passband, and reach so far.
constexpr double slope_share = 1.5;

mask_meter::mask_meter(const tone_mask& mask, double sample_rate, const measuring_task& task,
                       const check_options& options)
    : instrument(sample_rate, task.banks, options), d_mask(mask), d_correction(options.correction),
      d_band(sample_rate, std::max(traffic_meter::top_hz(mask.plan()),
                                   task.passband ? slope_share * task.passband->stop_hz : 0)),
      d_traffic(mask.plan(), d_band.rate())
{
    std::vector<meter*> meters;
    if (task.frames_only) {
        meters = {&d_frames.emplace(mask, d_band.rate(), options.kept_frames)};
    } else if (task.passband) {
        meters = {&d_frames.emplace(mask, d_band.rate(), options.kept_frames),
                  &d_envelope.emplace(d_band.rate(), *task.passband, d_correction)};
        if (mask.plan().family == family::g3)
            meters.push_back(&d_tones.emplace(mask, d_band.rate()));
    }
    if (!task.frames_only)
        meters.push_back(&d_traffic);
    for (meter* each : meters) {
        if (d_band.decimates())
            d_band.attach(*each);
        else
            attach(*each);
    }
    if (d_band.decimates())
        attach(d_band);
    if (!task.frames_only)
        attach(d_step);
    sort_by(d_traffic.heard());
}

void mask_meter::meters_were_fed(double oldest_seconds)
{
    auto& heard = d_traffic.heard();
    if (d_frames)
        d_frames->tell(heard);
    if (d_envelope)
        d_envelope->follow(heard);
    if (d_tones)
        d_tones->follow(heard);
    heard.forget_before(oldest_seconds);
}

void mask_meter::note_shift(double hz)
{
    if (d_frames)
        d_frames->note_shift(hz);
}

void mask_meter::finish(bool input_ended)
{
    if (!d_frames)
        return;
    d_frames->finish(input_ended);
    d_frames->tell(d_traffic.heard());
}

observation mask_meter::observe(bool to_the_end)
{
    observation seen;
    seen.sample_rate = sample_rate();
    seen.seconds = record_seconds();
    seen.banks = readings(to_the_end);
    seen.step_volts = d_step.read();
    seen.clipped = clipped();
    seen.gaps = gaps();
    const auto& heard = d_traffic.heard();
    seen.traffic = heard.read();
    if (const auto& [signal, pauses] =
            std::tie(seen.traffic.signal_power, seen.traffic.pause_power);
        signal && pauses && d_traffic.far_width_hz() > 0)
        seen.far_above_the_band = {(*pauses)[far_above] / d_traffic.far_width_hz(),
                                   ((*signal)[far_above] - (*pauses)[far_above]) /
                                       d_traffic.far_width_hz(),
                                   d_traffic.far_middle_hz()};
    seen.floorless = d_traffic.is_floorless();
    if (d_envelope)
        seen.envelope = d_envelope->read(heard, seen.traffic);
    if (d_frames)
        seen.frames = d_frames->read();
    for (auto& frame : seen.frames.kept) {
        frame.start_sample = d_band.input_position(frame.start_sample);
        frame.samples = d_band.input_samples(frame.samples);
    }
    // The tone meter needs no frame to decode, and so rests on no assumption about the coding.
    if (d_tones) {
        seen.tone_power_dbuv = d_tones->read();
        seen.tones_by_sender = d_tones->read_by_sender(heard, seen.traffic);
    }
    if (seen.tone_power_dbuv.empty() && (!d_tones || seen.frames.snr_db > least_flatness_snr_db))
        seen.tone_power_dbuv = seen.frames.tone_power_dbuv;
    const auto correct = [&](std::vector<double>& powers) {
        for (std::size_t k = 0; k < powers.size(); ++k)
            powers[k] += d_correction.at(d_mask.live()[k] * d_mask.plan().spacing_hz());
    };
    correct(seen.tone_power_dbuv);
    correct(seen.frames.tone_power_dbuv);
    for (auto& tones : seen.tones_by_sender)
        for (auto* powers : {&tones.power_dbuv, &tones.lowest_dbuv, &tones.highest_dbuv})
            correct(*powers);
    return seen;
}

} // namespace gr::nbplc::measure
