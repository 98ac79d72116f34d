// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/oscillator.h"

#include "dsp/lanes.h"
#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::dsp
{
namespace
{

// GCC vectorises loops over a complex number's parts, but seldom those over the whole.
[[gnu::always_inline]] inline void turn_samples(const cfloat* samples, const cfloat* phasors,
                                                cfloat common, std::size_t count, cfloat* turned)
{
    const auto *in = reinterpret_cast<const float*>(samples),
               *table = reinterpret_cast<const float*>(phasors);
    auto* __restrict out = reinterpret_cast<float*>(turned);
    for (std::size_t n = 0; n < count; ++n) {
        const float cosine = table[2 * n] * common.real() - table[2 * n + 1] * common.imag();
        const float sine = table[2 * n] * common.imag() + table[2 * n + 1] * common.real();
        out[2 * n] = in[2 * n] * cosine - in[2 * n + 1] * sine;
        out[2 * n + 1] = in[2 * n] * sine + in[2 * n + 1] * cosine;
    }
}

} // namespace

void fill_phasors(double turns_per_sample, cfloat* phasors, std::size_t count)
{
    const auto step = std::polar(1.0, 2 * pi * turns_per_sample);
    std::complex<double> phasor = 1;
    for (std::size_t n = 0; n < count; ++n, phasor *= step)
        phasors[n] = cfloat(phasor);
}

void oscillator::set_frequency(double turns_per_sample)
{
    d_turns_at_run = std::fmod(d_turns_at_run + d_done_of_run * d_turns_per_sample, 1.0);
    d_done_of_run = 0;
    d_turns_per_sample = turns_per_sample;
    fill_phasors(turns_per_sample, d_table.data(), run_samples);
}

void oscillator::shift(const cfloat* in, std::size_t count, cfloat* out)
{
    if (d_turns_per_sample == 0 && d_turns_at_run == 0) {
        std::copy_n(in, count, out);
        return;
    }
    for (std::size_t done = 0; done < count;) {
        const auto part = std::min(count - done, run_samples - d_done_of_run);
        const cfloat at_run(std::polar(1.0, 2 * pi * d_turns_at_run));
        vectorised<turn_samples>(in + done, &d_table[d_done_of_run], at_run, part, out + done);
        done += part;
        d_done_of_run += part;
        if (d_done_of_run == run_samples) {
            d_turns_at_run = std::fmod(d_turns_at_run + run_samples * d_turns_per_sample, 1.0);
            d_done_of_run = 0;
        }
    }
}

} // namespace gr::nbplc::dsp
