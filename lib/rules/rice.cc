// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/rice.h"

#include "rules/floor.h"

#include <algorithm>
#include <cmath>

namespace gr::nbplc::rules
{
namespace
{

// Derived: in one window of noise, the envelope over its r.m.s. value scatters by 0.13 beyond what
// the power tells of it. Four standard errors are taken off, as a line has thousands of channels.
constexpr double chance_of_the_mean = 4 * 0.135;
// Derived: from this ratio of powers on, the series is slow and the asymptote good to 0.001 dB.
constexpr double strong_carrier = 16;
// Chosen: a signal that is on for less of the time has no mean to speak of.
constexpr double least_time_on = 1e-4;
// Derived: from here on, taking all of the noise off in volts errs by under 0.4 dB.
constexpr double far_over_the_noise = 20;
constexpr int bisections = 12;

} // namespace

double mean_of_a_carrier_in_noise(double carrier, double noise)
{
    const double ratio = carrier * carrier / (noise * noise);
    if (!(ratio < strong_carrier))
        return std::sqrt(carrier * carrier + noise * noise / 2);
    // Kummer's function 1F1(-1/2, 1, -x), as exp(-x) 1F1(3/2, 1, x), whose terms are all positive.
    double sum = 1, term = 1;
    for (int n = 1; term > 1e-6 * sum; ++n) {
        term *= ratio * (n + 0.5) / (n * n);
        sum += term;
    }
    return mean_of_noise * noise * std::exp(-ratio) * sum;
}

double carrier_with_the_mean(double mean, double noise)
{
    double low = 0, high = mean;
    for (int n = 0; n < bisections; ++n) {
        const double carrier = (low + high) / 2;
        (mean_of_a_carrier_in_noise(carrier, noise) > mean ? high : low) = carrier;
    }
    return high;
}

double mean_without_noise(double mean, double rms, double noise, double windows)
{
    const double own_power = rms * rms - noise * noise, idle = mean_of_noise * noise;
    const double sure_mean = mean - chance_of_the_mean * noise / std::sqrt(windows);
    if (own_power <= 0 || sure_mean <= idle)
        return 0;
    if (sure_mean > far_over_the_noise * noise)
        return sure_mean - idle;
    // The less of the time the carrier is on, the lower is the mean that its power gives.
    const auto mean_with = [&](double time_on) {
        return idle +
               time_on * (mean_of_a_carrier_in_noise(std::sqrt(own_power / time_on), noise) - idle);
    };
    if (mean_with(least_time_on) > sure_mean)
        return sure_mean - idle;
    double low = least_time_on, high = 1;
    for (int n = 0; n < bisections; ++n) {
        const double time_on = std::sqrt(low * high);
        (mean_with(time_on) > sure_mean ? high : low) = time_on;
    }
    return std::sqrt(own_power * low);
}

} // namespace gr::nbplc::rules
