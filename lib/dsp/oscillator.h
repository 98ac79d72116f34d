// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <array>

namespace gr::nbplc::dsp
{

/// Writes the phasors of a tone that starts at a phase of 0.
void fill_phasors(double turns_per_sample, cfloat* phasors, std::size_t count);

/// Shifts complex samples in frequency. The phase runs on through a change of frequency, and does
/// not depend on how the samples are cut.
class oscillator
{
public:
    explicit oscillator(double turns_per_sample = 0) { set_frequency(turns_per_sample); }

    void set_frequency(double turns_per_sample);
    void shift(const cfloat* in, std::size_t count, cfloat* out);

private:
    // Within a run the phasors come from a table, and each run starts from an exact phase.
    static constexpr std::size_t run_samples = 512;

    double d_turns_per_sample = 0, d_turns_at_run = 0;
    std::size_t d_done_of_run = 0;
    std::array<cfloat, run_samples> d_table;
};

} // namespace gr::nbplc::dsp
