// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/tuning_tag.h"
#include "measure/mask_meter.h"

#include <functional>

namespace gr::nbplc
{

/// The input of the checker or the monitor: its meter, and what its tags have said. It is a
/// consumer for feed_with_gaps().
class judged_stream
{
public:
    judged_stream(const tone_mask& mask, double sample_rate, const check_options& options);

    void feed(const float* samples, std::size_t count);
    void note_gap() { d_meter->note_gap(); }
    void note_clipping() { d_meter->note_clipping(); }
    void note_tuning(const tuning_tag& tag);

    /// Forgets all that was measured, and leaves so many of the next samples out.
    void change_mask(const tone_mask& mask, std::uint64_t unjudged_samples);
    /// Whether such a change, or its samples, lie after the last restart.
    bool mask_changed() const { return d_mask_changed; }
    /// For changing_mask. Any thread may call it.
    std::function<void(const tone_mask&)> approval() const;

    /// The input has ended: the last frame need not wait for more.
    void finish() { d_meter->finish(); }
    /// With `to_the_end`, the last samples are read as the edge of a record.
    measure::observation observe(bool to_the_end);
    /// A job that judges an observation, and needs nothing more of this object. `live` is that of
    /// rules::waveform_witness().
    std::function<check_result()> verdict_on(measure::observation seen, bool live = false) const;
    /// Forgets the readings so far. The detectors run on.
    void restart();
    /// Forgets all that was measured, even what the detectors hold.
    void start_over();

    const tone_mask& mask() const { return d_mask; }
    /// As they were given, within the span that the tags allow.
    const check_options& options() const { return d_options; }
    double sample_rate() const { return d_sample_rate; }

private:
    /// The frames whose offsets follow on from one another, and so are of one sender.
    struct sender {
        double power = 0, latest_hz = 0, sum_hz = 0;
        int frames = 0;
    };

    bool narrow_to(frequency_range span);
    void note_frame(double offset_hz, double power);

    tone_mask d_mask;
    const double d_sample_rate;
    const check_options d_given_options;
    check_options d_options;
    std::unique_ptr<measure::mask_meter> d_meter;
    std::optional<tuning_tag> d_tuning;
    sender d_strongest;
    std::uint64_t d_position = 0, d_restarted_at = 0, d_meter_started_at = 0;
    std::uint64_t d_judged_from = 0;
    bool d_mask_changed = false;
    std::uint64_t d_earlier_gaps = 0; // since the restart, in meters that are gone
};

} // namespace gr::nbplc
