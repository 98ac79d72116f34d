// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prime/header_turns.h"

#include "phy/prime/step_grid.h"

// Doubling each tone's phase takes its BPSK away, and leaves twice the line's phase. That can be
// averaged over many tones, which is far more exact than averaging the steps between them.
namespace gr::nbplc::phy::prime
{
namespace
{

// In doubled radians a tone. A quarter of the peak's half width, which is 2 pi / 97.
constexpr float slope_spacing = 0.016f;
// To either side. It reaches a delay of 49 samples, which is the whole prefix.
constexpr int slopes_tried = 75;
// In tones to either side: from a flat line to a strong echo at the end of the prefix.
constexpr int reaches[]{48, 20, 10, 5, 3, 2, 1};

using row = std::vector<cfloat>;

/// The sum of the values, each turned back by so much more than the one before.
cfloat sum_along(const row& values, float slope)
{
    const cfloat turn = std::polar(1.0f, -slope);
    cfloat sum = 0;
    for (int c = tones; c--;)
        sum = sum * turn + values[c];
    return sum;
}

float strongest_slope(const row& first, const row& second)
{
    float best = 0, most = 0;
    for (int n = -slopes_tried; n <= slopes_tried; ++n) {
        const float slope = n * slope_spacing;
        const float power =
            std::norm(sum_along(first, slope)) + std::norm(sum_along(second, slope));
        if (power > most)
            most = power, best = slope;
    }
    return best;
}

/// For each tone, the sum of the others within reach, of which the nearer count for more.
row neighbours(const row& values, int reach)
{
    row sums(tones);
    for (int apart = 1; apart <= reach; ++apart) {
        const float weight = 1 - apart / (reach + 1.0f);
        for (int c = apart; c < tones; ++c)
            sums[c] += weight * values[c - apart];
        for (int c = apart; c < tones; ++c)
            sums[c - apart] += weight * values[c];
    }
    return sums;
}

/// Averages over the reach at which the neighbours foretell each tone best.
row smoothed(const row& values)
{
    row best(tones);
    float most = -INFINITY;
    for (int reach : reaches) {
        auto sums = neighbours(values, reach);
        float match = 0;
        for (int c = 0; c < tones; ++c)
            match += (values[c] * std::conj(unit(sums[c]))).real();
        if (match > most)
            most = match, best = std::move(sums);
    }
    for (int c = 0; c < tones; ++c)
        best[c] += values[c];
    return best;
}

/// A symbol that a burst has struck has more power, and counts for less.
row doubled(const cfloat* values)
{
    // The tones are scaled to about 1, so one over this is an interferer's.
    constexpr float largest_size = 2;
    row squares(tones);
    float power = 1e-6f;
    for (int c = 0; c < tones; ++c) {
        const cfloat direction = unit(values[c]);
        squares[c] =
            direction * direction * std::min(std::sqrt(std::norm(values[c])), largest_size);
        power += std::norm(values[c]) / tones;
    }
    for (auto& square : squares)
        square /= std::max(1.0f, power * power);
    return squares;
}

} // namespace

std::vector<cfloat> header_turns(const tone_grid& received)
{
    auto both = doubled(received[0]);
    const auto second = doubled(received[1]);
    const float slope = strongest_slope(both, second);
    cfloat between = 1e-9f; // a carrier's offset turns one symbol against the other
    for (int c = 0; c < tones; ++c)
        between += both[c] * std::conj(second[c]);
    for (int c = 0; c < tones; ++c)
        both[c] = (both[c] + second[c] * unit(between)) * std::polar(1.0f, -slope * c);

    const auto line = smoothed(both);
    row turns(tones, 1);
    for (int c = 1; c < tones; ++c)
        turns[c] = std::polar(1.0f, -(slope + std::arg(line[c] * std::conj(line[c - 1]))) / 2);
    return turns;
}

} // namespace gr::nbplc::phy::prime
