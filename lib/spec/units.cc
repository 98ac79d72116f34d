// SPDX-License-Identifier: GPL-3.0-or-later
#include "spec/units.h"

#include <fmt/core.h>

namespace gr::nbplc
{
namespace
{

std::string with_prefix(double value, const char* unit)
{
    if (std::abs(value) >= 1e6)
        return fmt::format("{:.6g} M{}", value / 1e6, unit);
    if (std::abs(value) >= 1e3)
        return fmt::format("{:.6g} k{}", value / 1e3, unit);
    return fmt::format("{:.6g} {}", value, unit);
}

} // namespace

std::string format_hz(double hz) { return with_prefix(hz, "Hz"); }

std::string format_rate(double samples_per_second)
{
    return with_prefix(samples_per_second, "S/s");
}

std::string format_seconds(double seconds)
{
    return seconds < 1 ? fmt::format("{:.3g} ms", seconds * 1e3) : fmt::format("{:.4g} s", seconds);
}

} // namespace gr::nbplc
