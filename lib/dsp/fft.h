// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk_alloc.hh>

#include <complex>
#include <memory>

struct fftwf_plan_s;

namespace gr::nbplc::dsp
{

using cfloat = std::complex<float>;

/// An unnormalised FFTW transform with its own buffers: real forward, real inverse, or complex
/// inverse, as the types say. A real inverse destroys its input.
///
/// gr::fft times candidate plans, which costs seconds for each new size and lets rounding differ
/// from run to run. These plans are estimated.
template <typename In, typename Out>
class fft
{
public:
    explicit fft(int size);

    int size() const { return d_size; }
    In* in() { return d_in.data(); }
    const Out* out() const { return d_out.data(); }
    void clear_input() { std::fill(d_in.begin(), d_in.end(), In{}); }
    void execute();

private:
    int d_size;
    volk::vector<In> d_in;
    volk::vector<Out> d_out;
    std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan_s*)> d_plan;
};

using real_fft = fft<float, cfloat>;
using real_ifft = fft<cfloat, float>;
using complex_ifft = fft<cfloat, cfloat>;

/// The smallest such multiple from `at_least` up that FFTW transforms quickly.
int fast_fft_size(int at_least, int multiple, int largest_factor = 5);
int next_power_of_two(double at_least);

} // namespace gr::nbplc::dsp
