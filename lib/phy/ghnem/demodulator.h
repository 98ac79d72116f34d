// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/demodulator.h"

#include <memory>

namespace gr::nbplc::phy::ghnem
{

std::unique_ptr<demodulator> make_demodulator(const tone_mask& mask);

} // namespace gr::nbplc::phy::ghnem
