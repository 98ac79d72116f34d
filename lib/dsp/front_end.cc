// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/front_end.h"

#include "dsp/filter_design.h"

#include <algorithm>

namespace gr::nbplc::dsp
{
namespace
{

constexpr double front_end_attenuation_db = 90;

double band_top(const band_plan& plan) { return plan.last_hz() + plan.skirt_hz(); }

std::vector<float> band_pass(const band_plan& plan)
{
    // Wide slopes keep the ringing short against the guard interval.
    const double transition_hz = 0.6 * plan.first_hz();
    const double start_hz = plan.first_hz() - plan.skirt_hz() - transition_hz / 2;
    const double stop_hz =
        std::min(band_top(plan) + transition_hz / 2, plan.ofdm.sample_rate_hz / 2);
    return kaiser_filter(plan.ofdm.sample_rate_hz, {{start_hz, stop_hz}}, transition_hz,
                         front_end_attenuation_db);
}

} // namespace

front_end::front_end(const band_plan& plan, double sample_rate)
    // The resampler does the last factor of two or so, and any small whole one.
    : d_decimator(sample_rate, 0.8 * plan.ofdm.sample_rate_hz),
      d_rate_ratio(d_decimator.output_rate() / plan.ofdm.sample_rate_hz),
      d_resampler(d_decimator.output_rate(), plan.ofdm.sample_rate_hz, band_top(plan)),
      d_band_pass(band_pass(plan))
{
}

void front_end::process(const float* samples, std::size_t count, sample_queue<float>& output,
                        bool flush)
{
    d_decimator.process(samples, count, d_decimated);
    d_resampler.push(d_decimated.data(), d_decimated.size());
    d_decimated.clear();
    const auto ready = d_resampler.available();
    d_resampler.pull(d_resampled.extend(ready), ready);
    d_band_pass.process(d_resampled, output, flush);
}

void front_end::reset()
{
    d_decimator.reset();
    d_resampler.reset();
    d_resampled.clear();
}

double front_end::input_position(double output_position) const
{
    const double resampled = output_position + d_band_pass.taps() / 2;
    const double decimated = resampled * d_rate_ratio + d_resampler.delay();
    return decimated * d_decimator.factor() + d_decimator.delay();
}

} // namespace gr::nbplc::dsp
