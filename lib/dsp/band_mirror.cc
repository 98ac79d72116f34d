// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/band_mirror.h"

#include "dsp/filter_design.h"
#include "spec/units.h"

#include <numeric>

namespace gr::nbplc::dsp
{
namespace
{

// Every plan's band keeps over half of this from 0 Hz and from half its rate.
constexpr double mirror_transition_share = 0.12;
// What is left of the unmirrored band lies far under any frame's own error.
constexpr double mirror_rejection_db = 60;

} // namespace

band_mirror::band_mirror(const band_plan& plan)
    : d_hilbert(hilbert_filter(plan.ofdm.sample_rate_hz,
                               mirror_transition_share * plan.ofdm.sample_rate_hz,
                               mirror_rejection_db)),
      d_fft_size(plan.ofdm.fft_size), d_step(plan.first_tone + plan.last_tone)
{
    d_input.extend(d_hilbert.size() / 2);
}

// The lower sideband of a carrier at the sum of the band's two ends.
void band_mirror::process(const float* samples, std::size_t count, sample_queue<float>& output)
{
    d_input.append(samples, count);
    for (; d_input.size() >= d_hilbert.size(); d_input.drop(1)) {
        const float* window = d_input.data();
        const float turned = std::inner_product(d_hilbert.rbegin(), d_hilbert.rend(), window, 0.0f);
        const float radians = 2 * pi * d_phase / d_fft_size;
        *output.extend(1) =
            window[d_hilbert.size() / 2] * std::cos(radians) + turned * std::sin(radians);
        d_phase = (d_phase + d_step) % d_fft_size;
    }
}

std::vector<float> band_mirror::mirrored(const band_plan& plan, const std::vector<float>& samples)
{
    band_mirror mirror(plan);
    sample_queue<float> output;
    const std::vector<float> silence(mirror.d_hilbert.size() / 2);
    mirror.process(samples.data(), samples.size(), output);
    mirror.process(silence.data(), silence.size(), output);
    return {output.data(), output.data() + output.size()};
}

} // namespace gr::nbplc::dsp
