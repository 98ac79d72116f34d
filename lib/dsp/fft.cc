// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fft.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

namespace gr::nbplc::dsp
{
namespace
{

fftwf_complex* raw(cfloat* values) { return reinterpret_cast<fftwf_complex*>(values); }

// FFTW's planner is not thread-safe, and GNU Radio's blocks use it too.
void destroy_plan(fftwf_plan plan)
{
    const std::scoped_lock lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

template <typename Here, typename There>
int buffer_length(int size)
{
    return std::is_same_v<Here, cfloat> && std::is_same_v<There, float> ? size / 2 + 1 : size;
}

} // namespace

template <typename In, typename Out>
fft<In, Out>::fft(int size)
    : d_size(size), d_in(buffer_length<In, Out>(size)), d_out(buffer_length<Out, In>(size)),
      d_plan(nullptr, destroy_plan)
{
    // GNU Radio's wrapper would measure its plans, which takes seconds at our sizes and makes
    // rounding vary from run to run.
    const std::scoped_lock lock(gr::fft::planner::mutex());
    if constexpr (std::is_same_v<In, float>)
        d_plan.reset(fftwf_plan_dft_r2c_1d(size, in(), raw(d_out.data()), FFTW_ESTIMATE));
    else if constexpr (std::is_same_v<Out, float>)
        d_plan.reset(fftwf_plan_dft_c2r_1d(size, raw(in()), d_out.data(), FFTW_ESTIMATE));
    else
        d_plan.reset(
            fftwf_plan_dft_1d(size, raw(in()), raw(d_out.data()), FFTW_BACKWARD, FFTW_ESTIMATE));
}

template <typename In, typename Out>
void fft<In, Out>::execute()
{
    fftwf_execute(d_plan.get());
}

template class fft<float, cfloat>;
template class fft<cfloat, float>;
template class fft<cfloat, cfloat>;

int fast_fft_size(int at_least, int multiple, int largest_factor)
{
    for (int size = (at_least + multiple - 1) / multiple * multiple;; size += multiple) {
        int rest = size;
        for (int factor : {2, 3, 5, 7})
            while (factor <= largest_factor && rest % factor == 0)
                rest /= factor;
        if (rest == 1)
            return size;
    }
}

int next_power_of_two(double at_least)
{
    int size = 1;
    while (size < at_least)
        size *= 2;
    return size;
}

} // namespace gr::nbplc::dsp
