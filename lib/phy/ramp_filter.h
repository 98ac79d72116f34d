// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::nbplc::phy
{

/// A Kalman filter on a value that changes at a nearly steady rate, and on that rate.
struct ramp_filter {
    double value = 0, rate = 0;
    double value_variance = 0, covariance = 0, rate_variance = 0;

    /// Each wander is the variance that chance adds in this step.
    void advance(double elapsed, double value_wander, double rate_wander)
    {
        value += rate * elapsed;
        value_variance += elapsed * (2 * covariance + elapsed * rate_variance) + value_wander;
        covariance += elapsed * rate_variance;
        rate_variance += rate_wander;
    }

    /// Takes by how much a measurement exceeds the value, and that measurement's variance.
    void correct(double error, double variance)
    {
        const double total = value_variance + variance;
        const double value_gain = value_variance / total, rate_gain = covariance / total;
        value += value_gain * error;
        rate += rate_gain * error;
        rate_variance -= rate_gain * covariance;
        covariance -= value_gain * covariance;
        value_variance -= value_gain * value_variance;
    }
};

} // namespace gr::nbplc::phy
