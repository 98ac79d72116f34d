// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/verdict.h>

namespace gr::nbplc
{

/// Judges traces by the rules of a mask. A trace passes a line only if it cannot read lower than
/// the line's own detector and bandwidth would, and fails it only if it cannot read higher.
NBPLC_API check_result check_traces(const tone_mask& mask, std::vector<analyser_trace> traces,
                                    const check_options& options = {});

} // namespace gr::nbplc
