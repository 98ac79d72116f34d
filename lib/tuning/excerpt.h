// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/demodulator.h"
#include "tuning/search_signal.h"

namespace gr::nbplc::tuning
{

using dsp::cfloat;

/// The piece of the search signal that holds a preamble and its header, to be tried at several
/// offsets. Positions count from its start, and frequencies are in bins.
class excerpt
{
public:
    excerpt(const search_layout& layout, int least_samples);

    int size() const { return d_samples.size(); }
    const float* samples() const { return d_samples.data(); }
    void load(const phy::line_view& signal, std::int64_t first);

    /// One FFT of the samples from `start`, once they are shifted down by a fraction of a bin.
    /// Every bin's phase is negated. It holds until the next call.
    const cfloat* spectrum(int start, double fraction);
    /// Keeps these bins alone, and returns their analytic signal.
    const cfloat* keep_bins(int first, int last);
    /// What was kept, shifted back to the line from this offset, at the plan's own rate.
    phy::line_view line(double offset_tones);

private:
    const search_layout d_layout;
    std::vector<float> d_samples, d_line;
    std::vector<cfloat> d_unshifted, d_shifted;
    std::vector<cfloat> d_phasors; // of the latest spectrum, for the next at the same fraction
    double d_phasors_fraction = NAN;
    dsp::real_fft d_forward;
    dsp::complex_ifft d_analytic, d_one_symbol;
};

} // namespace gr::nbplc::tuning
