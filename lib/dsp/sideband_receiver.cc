// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sideband_receiver.h"

#include "dsp/filter_design.h"
#include "dsp/lanes.h"
#include "spec/checks.h"
#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::dsp
{

// The filter rises from the leak at 0 Hz to the start of CISPR's band A.
constexpr double lowest_hz = 9e3, transition_hz = 8.5e3;
constexpr double sideband_attenuation_db = 100;
// Of the sample rate, to each side: beyond that a radio's own filter falls.
constexpr double usable_share = 0.45;
constexpr double highest_centre_hz = 30e6;

namespace
{

// These two work on floats, since GCC vectorises no loop that makes complex numbers.
[[gnu::always_inline]] inline void copy_conjugates(const cfloat* samples, long count,
                                                   cfloat* conjugates)
{
    const auto* in = reinterpret_cast<const float*>(samples);
    auto* out = reinterpret_cast<float*>(conjugates);
#pragma omp simd
    for (long n = 0; n < count; ++n) {
        out[2 * n] = in[2 * n];
        out[2 * n + 1] = -in[2 * n + 1];
    }
}

[[gnu::always_inline]] inline void weigh_conjugates(const cfloat* bins, const float* weights,
                                                    cfloat turn, long count, cfloat* weighed)
{
    const auto* in = reinterpret_cast<const float*>(bins);
    auto* out = reinterpret_cast<float*>(weighed);
    const float cosine = turn.real(), sine = turn.imag();
#pragma omp simd
    for (long n = 0; n < count; ++n) {
        const float real = weights[n] * in[2 * n], imaginary = -weights[n] * in[2 * n + 1];
        out[2 * n] = real * cosine - imaginary * sine;
        out[2 * n + 1] = real * sine + imaginary * cosine;
    }
}

} // namespace

double sideband_reach_hz(double sample_rate)
{
    return std::min(usable_share * sample_rate, sample_rate / 2 - transition_hz);
}

frequency_range reachable_span(double sample_rate, double centre_hz, double top_hz,
                               double margin_hz)
{
    const double reach_hz = sideband_reach_hz(sample_rate) - margin_hz;
    const frequency_range span{std::max(lowest_hz, centre_hz - reach_hz),
                               std::min(top_hz, centre_hz + reach_hz)};
    ensure(std::abs(centre_hz) <= highest_centre_hz && span.width_hz() >= transition_hz,
           "complex samples at {} around {} hold nothing of the power line's frequencies",
           format_rate(sample_rate), format_hz(centre_hz));
    return span;
}

double sideband_top_hz(double output_rate) { return output_rate / 2 - 2 * transition_hz; }

double sideband_output_rate(double sample_rate, double top_hz)
{
    return sample_rate *
           std::exp2(std::ceil(std::log2(2 * (top_hz + 2 * transition_hz) / sample_rate)));
}

sideband_receiver::sideband_receiver(double sample_rate, double centre_hz, frequency_range span,
                                     double output_rate, double gain)
    : d_sample_rate(sample_rate), d_span(span),
      d_low_pass(kaiser_filter(sample_rate, {{0, (d_span.width_hz() + transition_hz) / 2}},
                               transition_hz, sideband_attenuation_db)),
      d_forward(next_power_of_two(4.0 * d_low_pass.size())),
      d_inverse(std::lround(output_rate / sample_rate * d_forward.size()))
{
    const long size = d_forward.size();
    const std::size_t per_output = std::max<long>(1, size / d_inverse.size());
    d_margin = (d_low_pass.size() / 2 + per_output - 1) / per_output * per_output;
    d_centre_bin = std::lround(centre_hz / sample_rate * size);
    d_leftover_turns = centre_hz / sample_rate - double(d_centre_bin) / size;
    set_offset(0);

    // The low-pass, centred on the span and on time 0, has a real response.
    const double middle = (d_span.start_hz + d_span.stop_hz) / 2 / sample_rate;
    for (long i = 0, half = d_low_pass.size() / 2; i < long(d_low_pass.size()); ++i)
        d_forward.in()[(i - half + size) % size] =
            cfloat(std::polar(1.0, -2 * pi * middle * (i - half)) * double(d_low_pass[i]));
    d_forward.execute();
    d_response.resize(d_inverse.size() / 2 + 1);
    for (long bin = 1; bin < long(d_response.size()); ++bin)
        if (std::abs(double(bin) / size - middle) * sample_rate <
            d_span.width_hz() / 2 + transition_hz)
            d_response[bin] = d_forward.out()[bin % size].real() * gain / (2 * size);
    restart();
}

// A block gives its middle three quarters. The first output must have a whole filter of input.
void sideband_receiver::restart()
{
    d_input.clear();
    d_input.extend(d_forward.size() / 8 - d_margin);
    d_blocks = 0;
}

void sideband_receiver::set_offset(double hz)
{
    d_oscillator.set_frequency(d_leftover_turns - hz / d_sample_rate);
}

void sideband_receiver::process(const cfloat* samples, std::size_t count,
                                sample_queue<float>& output)
{
    d_oscillator.shift(samples, count, d_input.extend(count));
    while (d_input.size() >= std::size_t(d_forward.size()))
        convert_block(d_forward.size() / 4 * 3, output);
}

void sideband_receiver::flush(sample_queue<float>& output)
{
    const std::size_t size = d_forward.size(), unusable = size / 8 + d_margin;
    while (d_input.size() > unusable)
        convert_block(std::min(d_input.size() - unusable, size / 4 * 3), output);
    restart();
}

void sideband_receiver::convert_block(std::size_t inputs, sample_queue<float>& output)
{
    const long size = d_forward.size();
    const auto taken = std::min<std::size_t>(size, d_input.size());
    // Between two conjugations, the inverse transform is the forward one.
    vectorised<copy_conjugates>(d_input.data(), taken, d_forward.in());
    std::fill(d_forward.in() + taken, d_forward.in() + size, cfloat());
    d_forward.execute();
    // Moving by whole bins restarts the oscillator in each block, three quarters of a size on.
    const cfloat turn(std::polar(1.0, pi / 2 * (3 * (d_centre_bin & 3) * (d_blocks++ & 3))));
    for (long bin = 0, bins = d_response.size(); bin < bins;) {
        const long first = (bin - d_centre_bin) & (size - 1);
        const long count = std::min(size - first, bins - bin); // up to where the bins wrap round
        vectorised<weigh_conjugates>(d_forward.out() + first, &d_response[bin], turn, count,
                                     d_inverse.in() + bin);
        bin += count;
    }
    d_inverse.execute();
    output.append(d_inverse.out() + d_inverse.size() / 8, inputs * d_inverse.size() / size);
    d_input.drop(inputs);
}

} // namespace gr::nbplc::dsp
