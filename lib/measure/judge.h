#pragma once

#include "measure/observation.h"

#include <gnuradio/nbplc/verdict.h>

namespace gr::nbplc::measure
{

/// Applies every rule of the mask to what was measured.
check_result judge(const tone_mask& mask, const check_options& options, const observation& seen);

} // namespace gr::nbplc::measure
