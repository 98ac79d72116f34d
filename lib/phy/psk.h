// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/phases.h"

#include <algorithm>

/// Gray-coded PSK of 1 to 3 bits, with a point on the positive real axis for all zeros.
namespace gr::nbplc::phy
{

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
