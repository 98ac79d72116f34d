// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/decimator.h"

#include "dsp/dot_product.h"
#include "dsp/filter_design.h"
#include "dsp/lanes.h"

#include <algorithm>

namespace gr::nbplc::dsp
{
namespace
{

constexpr double least_oversampling = 2.6;
constexpr double alias_attenuation_db = 125;
// Roughly what it costs to sum up a dot product's lanes.
constexpr double taps_like_an_output = 32;

template <std::size_t Width>
[[gnu::always_inline]] inline void filter(const float* in, std::size_t stride,
                                          const std::vector<float>& taps, float* out,
                                          std::size_t count)
{
    std::size_t n = 0;
    for (; n + 4 <= count; n += 4)
        dot_products<4, Width>(in + n * stride, stride, taps.data(), taps.size(), out + n);
    for (; n < count; ++n)
        out[n] = dot_product(in + n * stride, taps.data(), taps.size());
}

/// A first stage has a wide slope and so few taps, and leaves the steep one fewer samples.
std::size_t cheapest_first_factor(double sample_rate, double top_hz, std::size_t factor)
{
    const auto products = [&](double rate, double own) {
        // By Kaiser's formula for a filter's length.
        const double taps = (alias_attenuation_db - 8) / 14.4 * rate / (rate / own - 2 * top_hz);
        return own == 1 ? 0 : (padded_taps(taps) + taps_like_an_output) * rate / own;
    };
    const auto cost = [&](std::size_t first) {
        return products(sample_rate, first) + products(sample_rate / first, factor / first);
    };
    std::size_t best = factor;
    for (std::size_t first = 2; first < factor; ++first)
        if (factor % first == 0 && cost(first) < cost(best))
            best = first;
    return best;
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
    const auto first_factor = cheapest_first_factor(sample_rate, top_hz, factor);
    std::size_t so_far = 1;
    for (auto own : {first_factor, factor / first_factor}) {
        if (own == 1)
            continue;
        const double rate = sample_rate / so_far;
        auto taps = kaiser_filter(rate, {{0, rate / own / 2}}, rate / own - 2 * top_hz,
                                  alias_attenuation_db);
        d_delay += taps.size() / 2 * so_far;
        taps.resize(padded_taps(taps.size()));
        d_span += (taps.size() - 1) * so_far;
        d_stages.push_back({own, std::move(taps), {}});
        so_far *= own;
    }
}

void decimator::process(const float* samples, std::size_t count, sample_queue<float>& output)
{
    if (d_stages.empty())
        return output.append(samples, count);
    if (d_stages.size() == 1)
        return d_stages[0].process(samples, count, output);
    d_stages[0].process(samples, count, d_between);
    d_stages[1].process(d_between.data(), d_between.size(), output);
    d_between.clear();
}

void decimator::reset()
{
    for (auto& each : d_stages)
        each.input.clear();
}

void decimator::stage::process(const float* samples, std::size_t count, sample_queue<float>& output)
{
    const auto use = [&](const float* in, std::size_t size) {
        const auto ready = size < taps.size() ? 0 : (size - taps.size()) / factor + 1;
        float* out = output.extend(ready);
        with_widest_lanes([&](auto width) { filter<width>(in, factor, taps, out, ready); });
        return ready * factor;
    };
    // Only the seam with the last call is copied.
    const auto seam = std::min(count, taps.size());
    input.append(samples, seam);
    input.drop(use(input.data(), input.size()));
    if (seam == count)
        return;
    auto used = seam - input.size();
    used += use(samples + used, count - used);
    input.clear();
    input.append(samples + used, count - used);
}

} // namespace gr::nbplc::dsp
