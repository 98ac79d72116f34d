// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/witness.h"

namespace gr::nbplc::rules
{

bool in_fcc_band(const band_plan& plan)
{
    return plan.region == region::fcc || plan.region == region::arib;
}

namespace
{

bool is_a_disturbance_limit(const limit& line)
{
    return line.rule == rule_id::out_of_band || line.rule == rule_id::transition;
}

} // namespace

bool is_line_to_neutral(const limit& line, const band_plan& plan)
{
    for (const char* level : {rule_id::in_band, rule_id::total_level, rule_id::output_capability,
                              rule_id::notch, rule_id::spurious})
        if (line.rule == level)
            return !line.relative;
    return in_fcc_band(plan) && is_a_disturbance_limit(line);
}

void witness::allow_for_the_port(point& here, const limit& line) const
{
    if (!(here.lower.proven_db < 0) || options.at_port || options.unbalanced || facts.computed ||
        line.relative || is_line_to_neutral(line, plan()))
        return;
    // An analyser is usually on the port, whatever was said, and only the user knows where the
    // user's own line is defined.
    if (is_waveform && is_a_disturbance_limit(line))
        here.excuse(obstacle::point, port_loss_db);
    else
        here.failure_may_owe(whole_voltage, port_loss_db);
}

} // namespace gr::nbplc::rules
