// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/preamble_fit.h"

#include "dsp/lanes.h"
#include "spec/units.h"

#include <array>

namespace gr::nbplc::tuning
{
namespace
{

// A preamble of up to 9.5 symbols touches so many intervals.
constexpr int touched_intervals = 11;
// At the longest lag, the nearest of so many fractions is at most a quarter of a radian out.
constexpr int fraction_steps = 128;
// Tuned with bench/radios.py: of the highest likeness, which in the most noise may be a burst's.
constexpr float alike_share = 0.7f;
// Repeats are so alike from an SNR of 6 dB on. No burst is, even on CENELEC B's 16 tones.
constexpr float certain_likeness = 0.8f;

/// By their lag.
using turns = std::array<cfloat, touched_intervals>;
using per_fraction = std::array<float, fraction_steps>;

/// From each interval to those after it. At a lag of 0 that is its energy.
[[gnu::always_inline]] inline void find_turns(const phy::tone_grid& intervals,
                                              std::vector<turns>& found)
{
    const int count = intervals.symbols();
    for (int first = 0; first < count; ++first)
        for (int lag = 0; lag < std::min(touched_intervals, count - first); ++lag)
            found[first][lag] =
                turn_between(intervals[first], intervals[first + lag], intervals.tones());
}

/// Neighbours that are alike are repeats, and the quietest of those is one that no burst has
/// struck. But a quiet pause may be alike too, by a faint carrier, so of certain repeats the
/// loudest counts.
float energy_of_clean_repeats(const std::vector<turns>& from)
{
    std::vector<float> energies, likenesses;
    for (std::size_t n = 0; n + 1 < from.size(); ++n) {
        energies.push_back(std::max(from[n][0].real(), from[n + 1][0].real()) + 1e-30f);
        likenesses.push_back(std::abs(from[n][1]) / energies.back());
    }
    const float best = *std::max_element(likenesses.begin(), likenesses.end());
    float quietest_alike = INFINITY, loudest_certain = 0;
    for (std::size_t n = 0; n < energies.size(); ++n) {
        if (likenesses[n] >= alike_share * best)
            quietest_alike = std::min(quietest_alike, energies[n]);
        if (likenesses[n] >= certain_likeness)
            loudest_certain = std::max(loudest_certain, energies[n]);
    }
    return std::max(quietest_alike, loudest_certain);
}

/// The preamble's mean sign over an interval that starts so many symbols into it.
float mean_sign(double from, double preamble_symbols)
{
    const auto overlap = [from](double start, double stop) {
        return std::max(0.0, std::min(from + 1, stop) - std::max(from, start));
    };
    return overlap(0, syncp_symbols) - overlap(syncp_symbols, preamble_symbols);
}

struct turn_table {
    std::array<per_fraction, touched_intervals> cosine, sine;

    turn_table()
    {
        for (int lag = 0; lag < touched_intervals; ++lag) {
            for (int step = 0; step < fraction_steps; ++step) {
                cosine[lag][step] = std::cos(2 * pi * lag * step / fraction_steps);
                sine[lag][step] = std::sin(2 * pi * lag * step / fraction_steps);
            }
        }
    }
};

/// How well the turns add up, once each fraction's own is taken off them. Returns the best sum.
[[gnu::always_inline]] inline float add_up(const turns& by_lag, const turn_table& table,
                                           per_fraction& sums)
{
    float best = 0;
#pragma omp simd reduction(max : best)
    for (int step = 0; step < fraction_steps; ++step) {
        float sum = 0;
#pragma GCC unroll 10
        for (int lag = 1; lag < touched_intervals; ++lag)
            sum += by_lag[lag].real() * table.cosine[lag][step] +
                   by_lag[lag].imag() * table.sine[lag][step];
        sums[step] = sum;
        best = sum > best ? sum : best;
    }
    return best;
}

/// At the top of a parabola through the three highest.
double best_fraction(const per_fraction& sums)
{
    const int top = std::max_element(sums.begin(), sums.end()) - sums.begin();
    const float before = sums[(top + fraction_steps - 1) % fraction_steps];
    const float after = sums[(top + 1) % fraction_steps];
    const float bend = 2 * sums[top] - before - after;
    const double between = bend > 0 ? (after - before) / (2 * bend) : 0;
    return std::remainder((top + between) / fraction_steps, 1.0);
}

} // namespace

preamble_fit fit_preamble(const phy::tone_grid& intervals, double preamble_symbols)
{
    static const turn_table table;
    std::vector<turns> from(intervals.symbols());
    dsp::vectorised<find_turns>(intervals, from);
    preamble_fit fit{0, 0, phy::chance_energy_ratio * energy_of_clean_repeats(from)};

    float best_power = 0;
    per_fraction sums, best_sums{};
    for (double start = 0.25; start + touched_intervals < intervals.symbols() + 1; start += 0.5) {
        const int first = start;
        std::array<float, touched_intervals> factors;
        float total_weight = 0;
        for (int n = 0; n < touched_intervals; ++n) {
            const float sign = mean_sign(first + n - start, preamble_symbols);
            factors[n] = sign * fit.weight_of(from[first + n][0].real());
            total_weight += sign * factors[n];
        }
        turns by_lag{};
        for (int n = 0; n < touched_intervals; ++n)
            for (int lag = 0; n + lag < touched_intervals; ++lag)
                by_lag[lag] += factors[n] * factors[n + lag] * from[first + n][lag];
        // The power of the intervals' weighted sum, in which each pair of them comes twice.
        const float power =
            (by_lag[0].real() + 2 * dsp::vectorised<add_up>(by_lag, table, sums)) / total_weight;
        if (power > best_power) {
            best_power = power;
            best_sums = sums;
            fit.start = start;
        }
    }
    fit.fraction = best_fraction(best_sums);
    return fit;
}

} // namespace gr::nbplc::tuning
