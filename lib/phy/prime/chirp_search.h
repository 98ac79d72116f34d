// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "phy/demodulator.h"

namespace gr::nbplc::phy::prime
{

/// A matched filter for the preamble, with a threshold that follows the level of the line.
class chirp_search
{
public:
    explicit chirp_search(const band_plan& plan);

    /// Every chirp that starts before this has been reported.
    std::int64_t position() const { return d_position; }
    std::int64_t earliest_needed() const;
    /// The next step reads up to here.
    std::int64_t latest_needed() const;

    void restart(std::int64_t position = 0) { d_position = position; }

    /// Searches a little further, and returns where chirps start there.
    std::vector<std::int64_t> step(const line_view& line);

private:
    void blank_impulses();
    void measure_likeness();

    int d_chirp_samples;
    dsp::real_fft d_forward;
    dsp::complex_ifft d_inverse;
    int d_first_bin;
    std::vector<dsp::cfloat> d_response;
    std::vector<float> d_likeness;
    std::vector<double> d_sums, d_energies; // running totals
    std::int64_t d_position = 0;
};

} // namespace gr::nbplc::phy::prime
