#pragma once

#include "measure/frame_meter.h"
#include "measure/instrument.h"
#include "measure/observation.h"
#include "measure/tone_meter.h"

#include <gnuradio/nbplc/verdict.h>

namespace gr::nbplc::measure
{

/// Makes every measurement that the limits of one tone mask call for.
class analyser : public instrument
{
public:
    analyser(const tone_mask& mask, double sample_rate, const check_options& options);

    /// The input has ended: the last frame need not wait for more.
    void finish();
    observation observe();

private:
    tone_mask d_mask;
    check_options d_options;
    std::string d_band_missing;
    std::optional<envelope_meter> d_envelope;
    std::optional<tone_meter> d_tones;
    std::optional<frame_meter> d_frames;
};

} // namespace gr::nbplc::measure
