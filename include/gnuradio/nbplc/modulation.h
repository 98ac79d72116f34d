// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/band_plan.h>

namespace gr::nbplc
{

struct modulation {
    std::string name;
    int bits_per_tone;
    bool differential;
    int repetition; ///< 4 for G3's ROBO, else 1
};

/// What the plan's family allows.
NBPLC_API std::vector<modulation> modulations(const band_plan& plan);

/// An empty name gives the family's default. Throws std::invalid_argument if it is not allowed.
NBPLC_API modulation find_modulation(const band_plan& plan, const std::string& name);

} // namespace gr::nbplc
