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

// Gray-coded PSK of 1 to 3 bits, with a point on the positive real axis for all zeros.

constexpr float tan_22_5 = 0.41421356f;

/// The phase, in pi/8, for a Gray code word.
inline int gray_phase(unsigned word, int bits_per_tone)
{
    return (word ^ word >> 1 ^ word >> 2) * (phases_per_turn >> bits_per_tone);
}

/// The nearest point. It has no branch that depends on z, so that loops over it vectorise.
[[gnu::always_inline]] inline cfloat nearest_point(cfloat z, int bits_per_tone)
{
    // The tangents of the angles from an axis up to which its point is the nearest.
    const float real_reach = bits_per_tone == 1 ? 1e20f : bits_per_tone == 2 ? 1 : tan_22_5;
    const float imaginary_reach = bits_per_tone == 3 ? 1 / tan_22_5 : real_reach;
    const float x = std::abs(z.real()), y = std::abs(z.imag());
    const bool off_real = y > real_reach * x, on_imaginary = y > imaginary_reach * x;
    const float along = on_imaginary ? 0 : off_real ? 0.70710678f : 1;
    const float across = on_imaginary ? 1 : off_real ? 0.70710678f : 0;
    return {std::copysign(along, z.real()), std::copysign(across, z.imag())};
}

/// Max-log soft values of the Gray word's bits, least significant first.
inline void gray_soft_bits(cfloat z, int bits_per_tone, float* soft)
{
    const float x = z.real(), y = z.imag();
    if (bits_per_tone == 1) {
        soft[0] = 2 * x;
    } else if (bits_per_tone == 2) {
        soft[0] = x - y;
        soft[1] = x + y;
    } else {
        // How well z matches the points at 0, 45, 90 and 135 degrees; the rest are their negatives.
        const float a = x, b = 0.70710678f * (x + y), c = y, d = 0.70710678f * (y - x);
        const auto best = [](float p, float q, float r, float s) {
            return std::max(std::max(p, q), std::max(r, s));
        };
        soft[0] = best(a, d, -a, -d) - best(b, c, -b, -c);
        soft[1] = best(a, b, -c, -d) - best(c, d, -a, -b);
        soft[2] = best(a, b, c, d) - best(-a, -b, -c, -d);
    }
}

} // namespace gr::nbplc::phy
