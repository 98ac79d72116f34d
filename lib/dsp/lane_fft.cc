// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/lane_fft.h"

#include "spec/units.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace gr::nbplc::dsp
{
namespace
{

// So many points of 16 lanes fit the first-level cache. A pass takes no more unless it must.
constexpr int cached_points = 200;

std::vector<int> radices_of(int size)
{
    std::vector<int> radices;
    // 4 and 4 are quicker than 8 and 2.
    for (int radix : {8, 4, 2, 9, 3, 5})
        for (; size % radix == 0 && !(radix == 8 && size % 32 == 16 && !radices.empty());
             size /= radix)
            radices.push_back(radix);
    if (size != 1 || radices.empty() || radices.front() != 8)
        throw std::logic_error("there is no lane FFT of this size");
    return radices;
}

} // namespace

lane_fft_plan::lane_fft_plan(int points) : size(points), radices(radices_of(size))
{
    int cached = 1;
    for (auto radix = radices.begin(); radix != radices.end() && cached * *radix <= cached_points;)
        cached *= *radix++;
    int span = 1;
    for (int radix : radices) {
        const int length = span * radix, covered = std::max(length, cached);
        const bool is_coprime = span > 1 && length == size && std::gcd(radix, span) == 1;
        for (int first = 0; first < size; first += covered)
            passes.push_back({radix, span, first, first + covered, twiddles.size(), is_coprime});
        for (int n = 0; n < span && !is_coprime; ++n)
            for (int k = 1; k < radix; ++k)
                twiddles.emplace_back(std::polar(1.0, -2 * pi * n * k / length));
        span = length;
    }
    // Depth first: each part is finished while it is still in the cache.
    std::stable_sort(passes.begin(), passes.end(),
                     [](const pass& a, const pass& b) { return a.last < b.last; });
}

int lane_fft_plan::sample_at(int place) const
{
    const bool is_coprime = passes.back().is_coprime;
    int sample = 0;
    for (std::size_t n = 0; n < radices.size() - is_coprime; ++n) {
        sample = sample * radices[n] + place % radices[n];
        place /= radices[n];
    }
    return is_coprime ? (sample * radices.back() + place * passes.back().span) % size : sample;
}

} // namespace gr::nbplc::dsp
