#pragma once

#include "measure/clip_detector.h"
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

    observation observe();

private:
    void feed_record(const float* samples, std::size_t count) override;
    void interrupt_record(std::uint64_t position) override;

    clip_detector d_clip_detector;
    std::optional<envelope_meter> d_envelope;
    std::optional<tone_meter> d_tones;
};

} // namespace gr::nbplc::measure
