#pragma once

#include "measure/observation.h"

#include <gnuradio/nbplc/verdict.h>

namespace gr::nbplc::measure
{

/// Holds one limit line against the trace of its bandwidth, which covers it and has readings.
/// `settled` says whether the quasi-peak and average readings are final.
rule_result judge_line(const limit& line, const trace& readings, const tone_mask& mask,
                       const observation& seen, bool settled);

} // namespace gr::nbplc::measure
