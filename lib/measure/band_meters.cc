// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/band_meters.h"

namespace gr::nbplc::measure
{
namespace
{

// With so much room over the band, the shared filter needs few taps.
constexpr double shared_oversampling = 8;
// Under this, meters that run side by side on several cores gain more than sharing does.
constexpr std::size_t least_shared_factor = 8;

std::size_t shared_factor(double sample_rate, double top_hz)
{
    const std::size_t factor = sample_rate / (shared_oversampling * top_hz);
    return factor < least_shared_factor ? 1 : factor;
}

} // namespace

band_meters::band_meters(double sample_rate, double top_hz)
    : d_decimator(sample_rate, top_hz, shared_factor(sample_rate, top_hz))
{
}

void band_meters::feed(const float* samples, std::size_t count)
{
    d_decimator.process(samples, count, d_slow);
    for (meter* each : d_meters)
        each->feed(d_slow.data(), d_slow.size());
    d_slow.clear();
}

void band_meters::interrupt(std::uint64_t position)
{
    d_decimator.reset();
    for (meter* each : d_meters)
        each->interrupt(position / d_decimator.factor());
}

void band_meters::restart()
{
    for (meter* each : d_meters)
        each->restart();
}

} // namespace gr::nbplc::measure
