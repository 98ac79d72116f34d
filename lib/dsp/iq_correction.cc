// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/iq_correction.h"

#include "dsp/denormals.h"
#include "dsp/lanes.h"
#include "spec/units.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::nbplc::dsp
{
namespace
{

// A block is measured before it is corrected, so that even the first frame is.
constexpr double shortest_block_seconds = 2e-3;
// The spike is the mean of so many blocks. That cuts a notch of about 1 Hz into the spectrum.
constexpr std::uint64_t spike_blocks = 100;
// Neighbouring bins share one estimate of the image, and their scatter tells how good it is.
constexpr int group_bins = 16;
// A group counts if its mirror is this much weaker. Otherwise the mirror holds a signal of its own,
// or the samples are real. A mixer's image is 25 dB down at worst.
constexpr float least_rejection_db = 17;
// The image is taken out once it is so many standard deviations from nothing.
constexpr double least_image_deviations = 5;
// Once it is known this well, only one block in a few is measured.
constexpr double settled_image_db = -75;
constexpr std::uint64_t blocks_between_checks = 16;
// Of the older estimates, for each block that is measured. An image changes only with temperature.
constexpr double kept_share = 0.999;

[[gnu::always_inline]] inline void subtract_faults(const cfloat* samples, int count, cfloat spike,
                                                   cfloat spike_step, cfloat image,
                                                   cfloat* corrected)
{
    const auto* in = reinterpret_cast<const float*>(samples);
    auto* __restrict out = reinterpret_cast<float*>(corrected);
    for (int n = 0; n < count; ++n) {
        const float i = in[2 * n] - (spike.real() + n * spike_step.real());
        const float q = in[2 * n + 1] - (spike.imag() + n * spike_step.imag());
        out[2 * n] = i - (image.real() * i + image.imag() * q);
        out[2 * n + 1] = q - (image.imag() * i - image.real() * q);
    }
}

} // namespace

iq_correction::iq_correction(double sample_rate)
    : d_transform(next_power_of_two(shortest_block_seconds * sample_rate)),
      d_window(d_transform.size())
{
    // A Hann window whose weights sum to one.
    for (std::size_t n = 0; n < d_window.size(); ++n)
        d_window[n] = (1 - std::cos(2 * pi * n / d_window.size())) / d_window.size();
}

void iq_correction::process(const cfloat* samples, std::size_t count, sample_queue<cfloat>& output,
                            bool flush)
{
    d_input.append(samples, count);
    while (d_input.size() >= d_window.size()) {
        const cfloat spike_before = d_spike;
        ++d_blocks;
        measure_spike();
        if (d_weights < power_from_db(-settled_image_db) || d_blocks % blocks_between_checks == 0)
            measure_image();
        correct(d_window.size(), d_blocks == 1 ? d_spike : spike_before, output);
    }
    if (flush)
        correct(d_input.size(), d_spike, output);
}

void iq_correction::measure_spike()
{
    cfloat mean;
    volk_32fc_32f_dot_prod_32fc(&mean, d_input.data(), d_window.data(), d_window.size());
    d_spike += (mean - d_spike) / float(std::min(d_blocks, spike_blocks));
}

// The image of a bin lies in its mirror, as the bin's conjugate times one factor for all bins.
void iq_correction::measure_image()
{
    // On unaligned samples this kernel runs through ORC, which leaves denormals off for good.
    const flush_denormals restoring_the_callers_mode;
    const int size = d_transform.size();
    volk_32fc_32f_multiply_32fc(d_transform.in(), d_input.data(), d_window.data(), size);
    d_transform.execute();
    const cfloat* bins = d_transform.out();
    const double least_rejection = power_from_db(least_rejection_db);
    d_weighted_images *= kept_share;
    d_weights *= kept_share;
    constexpr int spike_bins = 3;
    for (int first = spike_bins; first + group_bins < size / 2; first += group_bins) {
        double upper = 0, lower = 0;
        std::complex<double> product = 0;
        for (int bin = first; bin < first + group_bins; ++bin) {
            const std::complex<double> above = bins[bin], below = bins[size - bin];
            upper += std::norm(above);
            lower += std::norm(below);
            product += above * below;
        }
        const double strong = std::max(upper, lower), weak = std::min(upper, lower);
        if (!(strong > least_rejection * weak))
            continue;
        constexpr double rounding_share = 1e-12;
        const double unexplained =
            std::max(weak - std::norm(product) / strong, rounding_share * strong);
        // The window makes neighbouring bins alike, so half of them count.
        const double weight = group_bins / 2 * strong / unexplained;
        d_weighted_images += weight * product / strong;
        d_weights += weight;
    }
    const bool shown = std::abs(d_weighted_images) > least_image_deviations * std::sqrt(d_weights);
    d_image = shown ? cfloat(d_weighted_images / d_weights) : 0;
}

// A step in what is subtracted would be a click, so the spike moves evenly over the block.
void iq_correction::correct(std::size_t count, cfloat spike_before, sample_queue<cfloat>& output)
{
    const cfloat spike_step = (d_spike - spike_before) / float(d_window.size());
    vectorised<subtract_faults>(d_input.data(), count, spike_before, spike_step, d_image,
                                output.extend(count));
    d_input.drop(count);
}

} // namespace gr::nbplc::dsp
