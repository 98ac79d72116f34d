// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/resampler.h"

#include "dsp/dot_product.h"
#include "dsp/filter_design.h"
#include "dsp/lanes.h"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace gr::nbplc::dsp
{
namespace
{

// A ratio with more phases is interpolated between these, with an error under -110 dB.
constexpr std::uint64_t most_phases = 1024;

/// The continued fraction of a ratio, to the precision of a double.
std::pair<std::uint64_t, std::uint64_t> as_fraction(double ratio)
{
    std::uint64_t numerator = 1, denominator = 0, last_numerator = 0, last_denominator = 1;
    for (long double rest = ratio;;) {
        const auto whole = static_cast<std::uint64_t>(rest);
        if (static_cast<long double>(whole) * denominator > 4e9)
            break;
        last_numerator += whole * numerator;
        last_denominator += whole * denominator;
        std::swap(numerator, last_numerator);
        std::swap(denominator, last_denominator);
        if (std::abs(double(numerator) / denominator - ratio) <= 4e-16 * ratio)
            break;
        rest = 1 / (rest - whole);
    }
    return {numerator, denominator};
}

/// Returns how many inputs it has moved on by.
[[gnu::always_inline]] inline std::size_t interpolate(const float* in, const float* table,
                                                      std::size_t span, std::size_t phases,
                                                      std::uint64_t step, std::uint64_t unit,
                                                      std::uint64_t& fraction, float* out,
                                                      std::size_t count)
{
    const std::uint64_t whole_step = step / unit, fraction_step = step % unit;
    const double phases_per_unit = double(phases) / unit;
    std::uint64_t position = 0, at = fraction;
    std::size_t n = 0;
    const auto advance = [&] {
        at += fraction_step;
        const bool carry = at >= unit;
        at -= carry ? unit : 0;
        position += whole_step + carry;
    };
    // The phases come round after `unit` outputs and `step` inputs, so four rounds share their
    // taps.
    constexpr int rounds = 4;
    for (; phases == unit && n + rounds * unit <= count; n += rounds * unit) {
        for (std::size_t i = 0; i < unit; ++i, advance()) {
            float sums[rounds];
            dot_products<rounds>(in + position, step, table + at * span, span, sums);
            for (int round = 0; round < rounds; ++round)
                out[n + round * unit + i] = sums[round];
        }
        position += (rounds - 1) * step;
    }
    for (; n < count; ++n, advance()) {
        if (phases == unit) {
            out[n] = dot_product(in + position, table + at * span, span);
        } else {
            const double phase = at * phases_per_unit;
            const auto row = static_cast<std::size_t>(phase);
            const float early = dot_product(in + position, table + row * span, span);
            const float late = dot_product(in + position, table + (row + 1) * span, span);
            out[n] = early + float(phase - row) * (late - early);
        }
    }
    fraction = at;
    return position;
}

} // namespace

resampler::resampler(double in_rate, double out_rate, double pass_hz, double image_attenuation_db,
                     bool only_the_passband)
{
    std::tie(d_step, d_unit) = as_fraction(in_rate / out_rate);
    if (d_step == d_unit)
        return;
    d_phases = std::min(d_unit, most_phases);
    const double kept_rate = only_the_passband ? out_rate : std::min(in_rate, out_rate);
    const auto prototype = kaiser_filter(in_rate * d_phases, {{0, kept_rate / 2}},
                                         kept_rate - 2 * pass_hz, image_attenuation_db);
    const std::ptrdiff_t half = prototype.size() / 2, phases = d_phases;
    const std::ptrdiff_t centre = half / phases;
    d_delay = centre;
    d_span = padded_taps(2 * centre + 2);
    d_table.resize((d_phases + 1) * d_span);
    for (std::ptrdiff_t phase = 0; phase <= phases; ++phase) {
        for (std::ptrdiff_t tap = 0; tap < std::ptrdiff_t(d_span); ++tap) {
            const auto offset = (tap - centre) * phases - phase;
            if (std::abs(offset) <= half)
                d_table[phase * d_span + tap] = prototype[half + offset] * phases;
        }
    }
}

std::size_t resampler::outputs_from(std::size_t inputs, std::uint64_t fraction) const
{
    if (inputs < d_span)
        return 0;
    return ((inputs - d_span + 1) * d_unit - fraction + d_step - 1) / d_step;
}

void resampler::pull(float* out, std::size_t count)
{
    if (d_table.empty())
        return d_input.take(out, count);
    d_input.drop(vectorised<interpolate>(d_input.data(), d_table.data(), d_span, d_phases, d_step,
                                         d_unit, d_fraction, out, count));
}

void resampler::reset()
{
    d_input.clear();
    d_fraction = 0;
}

} // namespace gr::nbplc::dsp
