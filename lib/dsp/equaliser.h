// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/limit.h>

namespace gr::nbplc::dsp
{

/// The linear-phase filter, at the plan's own rate, that makes up for this loss on the live tones.
/// Beyond them its gain stays as at the outermost.
std::vector<float> equaliser(const tone_mask& mask, const std::vector<limit_point>& loss);

} // namespace gr::nbplc::dsp
