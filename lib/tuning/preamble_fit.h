// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/g3/waveform.h"
#include "phy/tone_grid.h"

namespace gr::nbplc::tuning
{

using dsp::cfloat;
// G.hnem's preamble too is one symbol so many times, and then its negative.
using phy::g3::syncp_symbols;

/// The sum of each later value times the earlier one's conjugate.
[[gnu::always_inline]] inline cfloat turn_between(const cfloat* earlier, const cfloat* later,
                                                  int count)
{
    const auto *a = reinterpret_cast<const float*>(earlier),
               *b = reinterpret_cast<const float*>(later);
    float real = 0, imaginary = 0;
#pragma omp simd reduction(+ : real, imaginary)
    for (int k = 0; k < count; ++k) {
        real += b[2 * k] * a[2 * k] + b[2 * k + 1] * a[2 * k + 1];
        imaginary += b[2 * k + 1] * a[2 * k] - b[2 * k] * a[2 * k + 1];
    }
    return {real, imaginary};
}

struct preamble_fit {
    double start;       ///< in FFT intervals from the first, to within a quarter of one
    double fraction;    ///< of a bin, by which its tones lie above the bins
    float quiet_energy; ///< an interval with more has been struck by a burst of noise

    /// Up to 1: how much an interval with this energy counts. The square keeps a burst's own power
    /// out of the weighted sums.
    float weight_of(float energy) const
    {
        const float share = quiet_energy / std::max(quiet_energy, energy);
        return share * share;
    }
};

/// Finds the start and the fraction with which a preamble explains most of these intervals, which
/// follow one another. Any of its repeats count, so a burst of noise may have broken it in two.
preamble_fit fit_preamble(const phy::tone_grid& intervals, double preamble_symbols);

} // namespace gr::nbplc::tuning
