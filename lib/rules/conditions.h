// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "rules/merge.h"

#include <set>

namespace gr::nbplc::rules
{

/// To four figures, as the headline has them.
std::string describe_span(frequency_range span);

condition about_the_span(frequency_range covered);
/// Both margins of G3's notch: ours, and that against the limit by B.3's words, if there is one.
condition about_the_notch(double margin_db, double reading_dbuv, std::optional<double> limit_dbuv);
/// The record began after `skipped_seconds`, with the first frame that showed the offset.
condition about_retuning(double offset_hz, double skipped_seconds);
/// max_offset_hz is that of the search which did not place the signal, or 0 without one.
condition about_being_off_tune(double offset_hz, double max_offset_hz);
condition about_dispute(const rule_result& rule, const disagreement& dispute);
condition about_overruling(const disagreement& dispute, unsigned fault);
condition about_conductors(const std::set<std::string>& names, const std::string& worst);
/// For an input that was left out, as it only kept a verdict open which the others pass.
condition about_leaving_out(const witness& input, const check_result& open);

/// These, then those of each input and of the options. None stands twice.
std::vector<condition> all_conditions(std::vector<condition> found,
                                      const std::vector<witness_ptr>& inputs,
                                      const common_facts& all, const check_options& options);

} // namespace gr::nbplc::rules
