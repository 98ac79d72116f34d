// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/convolver.h"

#include <gnuradio/nbplc/tone_mask.h>

namespace gr::nbplc::dsp
{

/// In volts r.m.s. Throws std::invalid_argument for a level that no sender could mean.
double level_volts(double level_dbuv);

/// The mean square of symbols whose live tones have a magnitude of 1, behind a filter if one is
/// given.
double symbol_power(const tone_mask& mask, int guard_interval, convolver* filter = nullptr);

} // namespace gr::nbplc::dsp
