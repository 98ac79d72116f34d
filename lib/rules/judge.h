// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "rules/witness.h"

namespace gr::nbplc::rules
{

/// Applies every rule of the mask to the merged bounds of these inputs.
check_result judge(const tone_mask& mask, const check_options& options,
                   const std::vector<witness_ptr>& inputs);

} // namespace gr::nbplc::rules
