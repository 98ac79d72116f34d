// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/measured_stream.h"
#include "measure/mask_meter.h"

#include <functional>

namespace gr::nbplc
{

/// The input of the checker or the monitor, which is judged by a mask.
class judged_stream : public measured_stream
{
public:
    /// `live` is that of rules::waveform_witness(). Unless it `judges`, it only decodes, and its
    /// results have no rules.
    judged_stream(const tone_mask& mask, double sample_rate, const check_options& options,
                  bool live = false, bool judges = true);

    void note_tuning(const tuning_tag& tag) override;
    /// Call it now and then. If the stream is retuned, a failure that was there before the last
    /// call but one is known to be no effect of that.
    void checkpoint();
    /// A break that forgets all that was measured.
    void change_mask(const tone_mask& mask, double unsure_seconds);
    /// Whether a break, or the samples that it left out, lie after the last restart.
    bool is_broken() const { return d_broken; }
    /// For changing_mask. Any thread may call it.
    std::function<void(const tone_mask&)> approval() const;

    /// The last frame need not wait for more. If the input has not ended, the stop has cut it.
    void finish(bool input_ended) { d_meter->finish(input_ended); }
    /// With `to_the_end`, the last samples are read as the edge of a record.
    measure::observation observe(bool to_the_end);
    /// A job that judges an observation, and needs nothing more of this object.
    std::function<check_result()> verdict_on(measure::observation seen) const;
    /// Forgets the readings so far. The detectors run on.
    void restart();

private:
    /// The frames whose offsets follow on from one another, and so are of one sender.
    struct sender {
        double power = 0, latest_hz = 0, sum_hz = 0;
        int frames = 0;
    };

    measure::instrument& meter() override { return *d_meter; }
    void make_meter(const check_options& options) override;
    void keep_verdict() override;
    void keep_if_failure(measure::observation seen);
    void note_frame(double offset_hz, double power);
    std::optional<condition> about_breaks() const;

    tone_mask d_mask;
    const bool d_live, d_judges;
    std::unique_ptr<measure::mask_meter> d_meter;
    sender d_strongest;
    std::uint64_t d_restarted_at = 0;
    bool d_mask_changed = false;
    /// The verdict at the last break, if it was a failure. It outlasts the meter that found it.
    std::optional<check_result> d_earlier_failure;
    std::optional<measure::observation> d_checkpoint;
};

} // namespace gr::nbplc
