// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/band_plan.h>

namespace gr::nbplc
{

/// Another way to make a plan's frames: the other side of one of our assumptions, or a usual slip.
struct frame_variant {
    std::string name;
    std::string meaning;
};

/// Those that a tone_mask of this plan may have, the likeliest first.
NBPLC_API std::vector<frame_variant> frame_variants(const band_plan& plan);

} // namespace gr::nbplc
