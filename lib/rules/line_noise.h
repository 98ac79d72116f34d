// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measure/observation.h"

#include <gnuradio/nbplc/band_plan.h>

namespace gr::nbplc::rules
{

/// The r.m.s. level in the plan's band between the frames, in dBuV. It decides no verdict.
std::optional<double> noise_in_band(const measure::observation& seen, const band_plan& plan,
                                    bool has_signal);

} // namespace gr::nbplc::rules
