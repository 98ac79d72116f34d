// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "rules/witness.h"

namespace gr::nbplc::rules
{

/// Narrows the bounds to the carriers that stand out of it within a span. They can then fail the
/// line or leave it open, but the skirt of the signal under them says nothing.
void keep_carriers(span_bounds& said, frequency_range span, double rbw_hz);

} // namespace gr::nbplc::rules
