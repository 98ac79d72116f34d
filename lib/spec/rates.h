// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spec/checks.h"
#include "spec/units.h"

#include <gnuradio/nbplc/band_plan.h>

namespace gr::nbplc
{

constexpr double highest_input_rate = 20e9, highest_output_rate = 1e9;

inline std::string rate_too_low(const band_plan& plan, double rate)
{
    return "a rate of " + format_rate(rate) + " is too low for " + plan.name +
           ": its band needs at least " +
           format_rate(std::ceil(plan.minimum_rate_hz() / 1e3) * 1e3);
}

/// Returns the rate, or throws std::invalid_argument.
inline double rate_up_to(double rate, double highest)
{
    ensure(rate > 0 && rate <= highest, "the rate must be a number above 0 and up to {}",
           format_rate(highest));
    return rate;
}

/// Likewise, if it must also hold a plan's band.
inline double rate_for_band(const band_plan& plan, double rate, double highest)
{
    if (!std::isnan(rate))
        plan.check_rate(rate);
    return rate_up_to(rate, highest);
}

} // namespace gr::nbplc
