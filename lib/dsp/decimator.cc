// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/decimator.h"

#include "dsp/dot_product.h"
#include "dsp/kaiser.h"
#include "dsp/vectorise.h"

#include <algorithm>

namespace gr::nbplc::dsp
{
namespace
{

constexpr double least_oversampling = 2.6;
constexpr double alias_attenuation_db = 125;

NBPLC_VECTORISED void filter(const float* in, std::size_t stride, const std::vector<float>& taps,
                             float* out, std::size_t count)
{
    std::size_t n = 0;
    for (; n + 4 <= count; n += 4)
        dot_products<4>(in + n * stride, stride, taps.data(), taps.size(), out + n);
    for (; n < count; ++n)
        out[n] = dot_product(in + n * stride, taps.data(), taps.size());
}

} // namespace

std::size_t decimator::largest_factor(double sample_rate, double top_hz)
{
    return std::max(1.0, sample_rate / (least_oversampling * top_hz));
}

decimator::decimator(double sample_rate, double top_hz)
    : decimator(sample_rate, top_hz, largest_factor(sample_rate, top_hz))
{
}

decimator::decimator(double sample_rate, double top_hz, std::size_t factor)
    : d_factor(factor), d_output_rate(sample_rate / d_factor)
{
    if (d_factor == 1)
        return;
    d_taps = kaiser_filter(sample_rate, {{0, d_output_rate / 2}}, d_output_rate - 2 * top_hz,
                           alias_attenuation_db);
    d_delay = d_taps.size() / 2;
    d_taps.resize(padded_taps(d_taps.size()));
}

void decimator::process(const float* samples, std::size_t count, sample_queue<float>& output)
{
    if (d_factor == 1)
        return output.append(samples, count);
    const auto use = [&](const float* in, std::size_t size) {
        const auto ready = size < d_taps.size() ? 0 : (size - d_taps.size()) / d_factor + 1;
        filter(in, d_factor, d_taps, output.extend(ready), ready);
        return ready * d_factor;
    };
    // Only the seam with the last call is copied.
    const auto seam = std::min(count, d_taps.size());
    d_input.append(samples, seam);
    d_input.drop(use(d_input.data(), d_input.size()));
    if (seam == count)
        return;
    auto used = seam - d_input.size();
    used += use(samples + used, count - used);
    d_input.clear();
    d_input.append(samples + used, count - used);
}

} // namespace gr::nbplc::dsp
