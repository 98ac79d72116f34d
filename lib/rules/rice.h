// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::nbplc::rules
{

/// The mean envelope of a carrier in noise, both in r.m.s. volts (Rice, 1944).
double mean_of_a_carrier_in_noise(double carrier, double noise);

/// The most mean envelope that a signal can have by itself, if with so much noise it has this mean.
/// That is the level of a steady carrier.
double carrier_with_the_mean(double mean, double noise);

/// The least mean envelope that a signal can have by itself, if with so much noise it has this mean
/// and r.m.s. value over so many windows. That is the mean of a carrier that comes and goes.
double mean_without_noise(double mean, double rms, double noise, double windows);

} // namespace gr::nbplc::rules
