// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <cstring>

/// Good to half a percent, which is enough for likelihoods. Unlike libm's, they vectorise.
namespace gr::nbplc::dsp
{

/// For x within 80 of zero.
[[gnu::always_inline]] inline float rough_exp(float x)
{
    const float octaves = x * 1.442695f + 127;
    const float part = octaves - std::int32_t(octaves);
    const std::int32_t bits = (octaves - 0.34f * part * (1 - part)) * (1 << 23);
    float power;
    std::memcpy(&power, &bits, sizeof power);
    return power;
}

/// For positive x.
[[gnu::always_inline]] inline float rough_log(float x)
{
    std::int32_t bits;
    std::memcpy(&bits, &x, sizeof bits);
    const float part = (bits & 0x7fffff) * (1.0f / (1 << 23));
    return 0.693147f * ((bits >> 23) - 127 + part + 0.346f * part * (1 - part));
}

/// NaN gives a limit.
[[gnu::always_inline]] inline float limited(float x, float limit)
{
    x = x > -limit ? x : -limit;
    return x < limit ? x : limit;
}

} // namespace gr::nbplc::dsp
