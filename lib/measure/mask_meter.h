// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measure/band_meters.h"
#include "measure/frame_meter.h"
#include "measure/instrument.h"
#include "measure/observation.h"
#include "measure/step_meter.h"
#include "measure/tone_meter.h"
#include "measure/traffic_meter.h"

namespace gr::nbplc::measure
{

/// What is to be measured of a signal.
struct measuring_task {
    std::vector<bank_settings> banks;
    /// For the total level. Without it, nothing is measured that needs the whole band.
    std::optional<frequency_range> passband;
    /// Frames are decoded, and no meter of a level is fed.
    bool frames_only = false;
};

/// The instrument, with the meters that know a tone mask.
class mask_meter : public instrument
{
public:
    mask_meter(const tone_mask& mask, double sample_rate, const measuring_task& task,
               const check_options& options);

    /// The next samples came through radios, and have been shifted down by so much.
    void note_shift(double hz);
    /// The last frame need not wait for more. If the input has not ended, a break has cut it.
    void finish(bool input_ended);
    /// With `to_the_end`, the last samples are read as the edge of a record.
    observation observe(bool to_the_end);

private:
    void meters_were_fed(double oldest_seconds) override;

    tone_mask d_mask;
    correction d_correction;
    step_meter d_step;
    band_meters d_band;
    traffic_meter d_traffic;
    std::optional<envelope_meter> d_envelope;
    std::optional<tone_meter> d_tones;
    std::optional<frame_meter> d_frames;
};

} // namespace gr::nbplc::measure
