// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/convolutional.h"

#include "dsp/lanes.h"
#include "dsp/rough_math.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::nbplc::fec
{
namespace
{

// Soft bits are scaled to this mean and limited, so that metrics stay within 16 bits of each other.
constexpr float soft_mean = 64, soft_limit = 511;
// Bits from a quiet moment may be thousands of times surer than the rest. They are limited, for
// scaling them down would round the rest to nothing.
constexpr float least_scale = 8;

using metric = std::int16_t;

constexpr std::array<metric, butterflies> branch_signs(unsigned taps)
{
    std::array<metric, butterflies> signs{};
    for (unsigned state = 0; state < butterflies; ++state)
        signs[state] = __builtin_parity(2 * state & taps) ? -1 : 1;
    return signs;
}

// gr-fec's decoder keeps 8-bit metrics, too coarse for tones of very different quality, and
// libfec's has no vector code on 64-bit machines. Here metrics wrap, and only differences count.
[[gnu::always_inline]] inline void add_compare_select(const metric* __restrict soft,
                                                      std::size_t steps,
                                                      std::uint8_t* __restrict decisions)
{
    static constexpr auto first = branch_signs(first_taps), second = branch_signs(second_taps);
    alignas(64) metric now[states], next[states];
    std::fill_n(now, states, -8000);
    now[0] = 0;
    for (std::size_t step = 0; step < steps; ++step, decisions += states) {
        const metric x = soft[2 * step], y = soft[2 * step + 1];
        for (int i = 0; i < butterflies; ++i) {
            const metric branch = first[i] * x + second[i] * y;
            const metric low0 = now[i] + branch, high0 = now[i + butterflies] - branch;
            const metric low1 = now[i] - branch, high1 = now[i + butterflies] + branch;
            const metric lead0 = high0 - low0, lead1 = high1 - low1;
            next[2 * i] = low0 + std::max<metric>(lead0, 0);
            next[2 * i + 1] = low1 + std::max<metric>(lead1, 0);
            decisions[i] = lead0 > 0;
            decisions[i + butterflies] = lead1 > 0;
        }
        for (int i = 0; i < states; ++i)
            now[i] = next[i];
    }
}

} // namespace

bits convolve(const bits& message)
{
    bits padded(tail_bits + message.size()), coded(2 * message.size());
    std::copy(message.begin(), message.end(), padded.begin() + tail_bits);
    const std::uint8_t* __restrict u = padded.data();
    std::uint8_t* __restrict out = coded.data();
    for (std::size_t n = 0, count = message.size(); n < count; ++n) {
        out[2 * n] = u[n + 6] ^ u[n + 5] ^ u[n + 4] ^ u[n + 3] ^ u[n];
        out[2 * n + 1] = u[n + 6] ^ u[n + 4] ^ u[n + 3] ^ u[n + 1] ^ u[n];
    }
    return coded;
}

bits viterbi(const soft_bits& received)
{
    float total = 1e-30f;
#pragma omp simd reduction(+ : total)
    for (std::size_t i = 0; i < received.size(); ++i)
        total += std::abs(received[i]);
    const float scale = std::max(least_scale, soft_mean * received.size() / total);
    std::vector<metric> soft(received.size());
    std::transform(received.begin(), received.end(), soft.begin(), [scale](float value) {
        return metric(dsp::limited(value * scale, soft_limit));
    });

    bits message(received.size() / 2);
    std::vector<std::uint8_t> decisions(message.size() * states);
    dsp::vectorised<add_compare_select>(soft.data(), message.size(), decisions.data());
    unsigned state = 0;
    for (auto step = message.size(); step--;) {
        message[step] = state & 1;
        state = state >> 1 | decisions[step * states + (state & 1) * butterflies + (state >> 1)]
                                 << 5;
    }
    return message;
}

int disagreements(const soft_bits& received, const bits& coded)
{
    int count = 0;
    for (std::size_t i = 0; i < coded.size(); ++i)
        count += (received[i] < 0) != bool(coded[i]);
    return count;
}

} // namespace gr::nbplc::fec
