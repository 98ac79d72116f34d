// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/framer.h"

namespace gr::nbplc::phy::g3
{

std::unique_ptr<framer> make_framer(const tone_mask& mask, const frame_options& options);

} // namespace gr::nbplc::phy::g3
