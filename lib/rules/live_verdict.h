// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/verdict.h>

namespace gr::nbplc::rules
{

/// "pass", "fail" or "inconclusive".
const char* name_of(outcome verdict);

/// The verdict on one interval of a line: see interval_result::verdict.
std::string live_verdict(const check_result& result, bool has_a_break);

/// Whether all that is open is so because the detectors are still rising.
bool is_settling(const check_result& result);

} // namespace gr::nbplc::rules
