#pragma once

#include "rules/merge.h"

namespace gr::nbplc::rules
{

/// To four figures, as the headline has them.
std::string describe_span(frequency_range span);

condition about_the_span(frequency_range covered);
condition about_the_point();
condition about_dispute(const rule_result& rule, const disagreement& dispute);

/// These, then those of each input and of the options. None stands twice.
std::vector<condition> all_conditions(std::vector<condition> found,
                                      const std::vector<witness_ptr>& inputs,
                                      const common_facts& all, const check_options& options);

} // namespace gr::nbplc::rules
