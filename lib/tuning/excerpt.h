// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/demodulator.h"
#include "tuning/cells.h"
#include "tuning/search_signal.h"

namespace gr::nbplc::tuning
{

/// The piece of the search signal that holds a preamble and its header, to be tried at several
/// offsets. Positions count from its start, and frequencies are in bins.
class excerpt
{
public:
    excerpt(const tone_mask& mask, const search_layout& layout, int least_samples);

    int size() const { return d_forward.size(); }
    void load(const phy::line_view& signal, std::int64_t first);
    /// The power that this share of the live tones exceeds, if their band starts at this bin.
    float tone_power(int first_bin, double share) const;
    /// Clears what lies far from a band that starts about here, and what towers over its tones.
    /// All that follows works on the rest.
    void isolate(int first_bin);

    const float* samples() const { return d_isolated.out(); }
    /// One FFT of the samples from `start`, once they are shifted down by a fraction of a bin.
    /// Every bin's phase is negated. It holds until the next call.
    const cfloat* spectrum(int start, double fraction);
    /// Keeps these bins alone, and returns their analytic signal at the plan's own rate.
    const cfloat* keep_bins(int first, int last);
    /// What was kept, shifted back to the line from this offset, at the plan's own rate.
    phy::line_view line(double offset_tones);

private:
    const search_layout d_layout;
    const int d_live_tones;
    dsp::real_fft d_forward;
    dsp::real_ifft d_isolated;
    dsp::complex_ifft d_analytic, d_one_symbol;
    std::vector<float> d_fade, d_slope; // the edges in time, and those in frequency
    std::vector<float> d_line;
    std::vector<float> d_powers, d_gains; // for each bin
    std::vector<cfloat> d_spectrum, d_shifted;
    std::vector<cfloat> d_phasors; // of the latest spectrum, for the next at the same fraction
    double d_phasors_fraction = NAN;
};

} // namespace gr::nbplc::tuning
