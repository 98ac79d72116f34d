// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/ofdm_synthesiser.h"
#include "spec/units.h"

#include <array>
#include <cstdint>

namespace gr::nbplc::phy
{

using dsp::cfloat;

/// One symbol: the phase of every tone of the plan, lowest first, in units of pi/8.
using tone_phases = std::vector<std::uint8_t>;

constexpr int phases_per_turn = 16;
constexpr int half_turn = 8;

inline const std::array<cfloat, phases_per_turn> unit_phasors = [] {
    std::array<cfloat, phases_per_turn> table;
    for (int phase = 0; phase < phases_per_turn; ++phase)
        table[phase] = cfloat(std::polar(1.0, 2 * pi * phase / phases_per_turn));
    return table;
}();

inline cfloat phasor(int phase) { return unit_phasors[phase & (phases_per_turn - 1)]; }

inline void to_values(const tone_phases& phases, float amplitude, dsp::tone_values& values)
{
    values.resize(phases.size());
    for (std::size_t c = 0; c < phases.size(); ++c)
        values[c] = amplitude * phasor(phases[c]);
}

} // namespace gr::nbplc::phy
