// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/frame.h>

namespace gr::nbplc::phy
{

/// The sender that the MAC frame in a good payload names, as `nbplc decode` writes it. Empty if the
/// payload is no MAC frame, or names none.
std::string source_address(family of_the_plan, const bytes& payload);

} // namespace gr::nbplc::phy
