// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measure/mask_meter.h"

namespace gr::nbplc::rules
{

/// What the instrument must measure for the limits of this mask.
measure::measuring_task task_for(const tone_mask& mask, double sample_rate,
                                 const check_options& options);

/// The frequencies at which any input could be held against this line.
frequency_range measurable_span(const limit& line);

/// Why an input cannot hold the plan's band; empty if it can.
std::string why_band_is_missing(const band_plan& plan, double sample_rate, frequency_range span);

} // namespace gr::nbplc::rules
