// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/lanes.h"

#include <cstddef>

namespace gr::nbplc::measure
{

/// A float would stop growing in a long record.
[[gnu::always_inline]] inline void add_to_totals(const float* __restrict values,
                                                 std::size_t channels, double* __restrict totals)
{
    for (std::size_t k = 0; k < channels; ++k)
        totals[k] += values[k];
}

} // namespace gr::nbplc::measure
