// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/step_meter.h"

#include "dsp/lanes.h"

namespace gr::nbplc::measure
{
namespace
{

[[gnu::always_inline]] inline float least_change(const float* samples, std::size_t count,
                                                 float least)
{
#pragma omp simd reduction(min : least)
    for (std::size_t n = 1; n < count; ++n) {
        const float change = std::abs(samples[n] - samples[n - 1]);
        const float counted = change > 0 ? change : INFINITY;
        least = counted < least ? counted : least;
    }
    return least;
}

} // namespace

void step_meter::feed(const float* samples, std::size_t count)
{
    d_step = dsp::vectorised<least_change>(samples, count, d_step);
}

} // namespace gr::nbplc::measure
