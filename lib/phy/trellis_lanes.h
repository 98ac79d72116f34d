// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::nbplc::phy
{

/// So many chains go through a trellis side by side: tones in G3, and symbols in PRIME.
constexpr int lane_count = 8;
// Clang ignores `aligned` in an alias, and forgets it behind `auto`.
typedef float lanes __attribute__((vector_size(4 * lane_count), aligned(4), may_alias));

} // namespace gr::nbplc::phy
