// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/tone_grid.h"

namespace gr::nbplc::phy::prime
{

/// For each tone, a value of unit size that undoes the line's turn of the step to it. It is found
/// from the header's two symbols, and needs neither their bits nor the pilots' signs.
std::vector<dsp::cfloat> header_turns(const tone_grid& received);

} // namespace gr::nbplc::phy::prime
