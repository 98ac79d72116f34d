// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convolver.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::nbplc::dsp
{

convolver::convolver(const std::vector<float>& taps)
    : d_taps(taps.size()), d_forward(next_power_of_two(std::max(4.0 * taps.size(), 1024.0))),
      d_inverse(d_forward.size())
{
    std::transform(taps.begin(), taps.end(), d_forward.in(),
                   [&](float tap) { return tap / d_forward.size(); });
    d_forward.execute();
    d_response.assign(d_forward.out(), d_forward.out() + d_forward.size() / 2 + 1);
}

void convolver::process(sample_queue<float>& input, sample_queue<float>& output, bool flush)
{
    const std::size_t size = d_forward.size();
    while (input.size() >= (flush ? d_taps : size)) {
        const auto taken = std::min(size, input.size());
        std::fill(std::copy_n(input.data(), taken, d_forward.in()), d_forward.in() + size, 0.0f);
        d_forward.execute();
        volk_32fc_x2_multiply_32fc(d_inverse.in(), d_forward.out(), d_response.data(),
                                   d_response.size());
        d_inverse.execute();
        output.append(d_inverse.out() + d_taps - 1, taken - d_taps + 1);
        input.drop(taken - d_taps + 1);
    }
}

std::vector<float> convolver::convolve(const std::vector<float>& samples)
{
    sample_queue<float> input, output;
    std::copy(samples.begin(), samples.end(),
              input.extend(samples.size() + 2 * (d_taps - 1)) + d_taps - 1);
    process(input, output, true);
    return {output.data(), output.data() + output.size()};
}

stream_filter::stream_filter(const std::vector<float>& taps) : d_convolver(taps)
{
    d_input.extend(taps.size() - 1);
}

void stream_filter::apply(const float* in, std::size_t count, float* out)
{
    d_input.append(in, count);
    d_convolver.process(d_input, d_output, true);
    d_output.take(out, count);
}

} // namespace gr::nbplc::dsp
