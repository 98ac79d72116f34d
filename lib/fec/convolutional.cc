#include "fec/convolutional.h"

#include "dsp/rough_math.h"
#include "dsp/vectorise.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

namespace gr::nbplc::fec
{
namespace
{

// The generators with the newest bit lowest.
constexpr unsigned first_taps = 0117, second_taps = 0155;
constexpr int states = 64, butterflies = states / 2;
// Soft bits are scaled to this mean and limited, so that metrics stay within 16 bits of each other.
constexpr float soft_mean = 64, soft_limit = 511;
// Bits from a quiet moment may be thousands of times surer than the rest. They are limited, for
// scaling them down would round the rest to nothing.
constexpr float least_scale = 8;
// Keeps the probabilities of two steps each way within a float.
constexpr float surest = 14;

using metric = std::int16_t;

template <typename T = metric>
constexpr std::array<T, butterflies> branch_signs(unsigned taps)
{
    std::array<T, butterflies> signs{};
    for (unsigned state = 0; state < butterflies; ++state)
        signs[state] = __builtin_parity(2 * state & taps) ? -1 : 1;
    return signs;
}

// gr-fec's decoder keeps 8-bit metrics, too coarse for tones of very different quality, and
// libfec's has no vector code on 64-bit machines. Here metrics wrap, and only differences count.
NBPLC_VECTORISED void add_compare_select(const metric* __restrict soft, std::size_t steps,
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

[[gnu::always_inline]] inline void normalise(float* weights)
{
    float sum = 1e-30f;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < states; ++i)
        sum += weights[i];
    for (int i = 0; i < states; ++i)
        weights[i] *= 1 / sum;
}

NBPLC_VECTORISED void forward_backward(const float* __restrict received, std::size_t steps,
                                       float* __restrict posteriors)
{
    static constexpr auto first = branch_signs<float>(first_taps),
                          second = branch_signs<float>(second_taps);
    const std::unique_ptr<float[]> work(new float[(steps + 1) * states + 4 * steps]);
    // For each coded bit, the weights of its being 0 and 1. Later, the sums over its branches.
    float* __restrict zero = work.get();
    float* __restrict one = zero + 2 * steps;
    float* __restrict forward = one + 2 * steps;
    for (std::size_t n = 0; n < 2 * steps; ++n) {
        zero[n] = dsp::rough_exp(dsp::limited(received[n], surest) / 2);
        one[n] = 1 / zero[n];
    }

    // Of a butterfly's four branches two carry the same pair of bits, and two its complement.
    alignas(64) float same[butterflies], opposite[butterflies];
    const auto weigh_branches = [&](std::size_t step) __attribute__((always_inline)) {
        const float x0 = zero[2 * step], x1 = one[2 * step];
        const float y0 = zero[2 * step + 1], y1 = one[2 * step + 1];
#pragma omp simd
        for (int i = 0; i < butterflies; ++i) {
            same[i] = (first[i] > 0 ? x0 : x1) * (second[i] > 0 ? y0 : y1);
            opposite[i] = (first[i] > 0 ? x1 : x0) * (second[i] > 0 ? y1 : y0);
        }
    };

    alignas(64) float now[states]{1}, next[states];
    for (std::size_t step = 0; step < steps; ++step) {
        std::copy_n(now, states, forward + step * states);
        weigh_branches(step);
#pragma omp simd
        for (int i = 0; i < butterflies; ++i) {
            next[2 * i] = now[i] * same[i] + now[i + butterflies] * opposite[i];
            next[2 * i + 1] = now[i] * opposite[i] + now[i + butterflies] * same[i];
        }
        if (step % 2)
            normalise(next);
        std::copy_n(next, states, now);
    }

    std::fill_n(next, states, 0);
    next[0] = 1;
    for (auto step = steps; step--;) {
        const float* before = forward + step * states;
        weigh_branches(step);
        float x0 = 1e-30f, x1 = x0, y0 = x0, y1 = x0;
#pragma omp simd reduction(+ : x0, x1, y0, y1)
        for (int i = 0; i < butterflies; ++i) {
            const float even = next[2 * i], odd = next[2 * i + 1];
            const float as_same = same[i] * (before[i] * even + before[i + butterflies] * odd);
            const float as_opposite =
                opposite[i] * (before[i] * odd + before[i + butterflies] * even);
            x0 += first[i] > 0 ? as_same : as_opposite;
            x1 += first[i] > 0 ? as_opposite : as_same;
            y0 += second[i] > 0 ? as_same : as_opposite;
            y1 += second[i] > 0 ? as_opposite : as_same;
            now[i] = same[i] * even + opposite[i] * odd;
            now[i + butterflies] = opposite[i] * even + same[i] * odd;
        }
        zero[2 * step] = x0, one[2 * step] = x1;
        zero[2 * step + 1] = y0, one[2 * step + 1] = y1;
        if (step % 2)
            normalise(now);
        std::copy_n(now, states, next);
    }
    // What the limit took off a bit's own evidence is given back.
    for (std::size_t n = 0; n < 2 * steps; ++n)
        posteriors[n] = dsp::rough_log(zero[n]) - dsp::rough_log(one[n]) + received[n] -
                        dsp::limited(received[n], surest);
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
    add_compare_select(soft.data(), message.size(), decisions.data());
    unsigned state = 0;
    for (auto step = message.size(); step--;) {
        message[step] = state & 1;
        state = state >> 1 | decisions[step * states + (state & 1) * butterflies + (state >> 1)]
                                 << 5;
    }
    return message;
}

soft_bits coded_posteriors(const soft_bits& received)
{
    soft_bits posteriors(received.size());
    forward_backward(received.data(), received.size() / 2, posteriors.data());
    return posteriors;
}

int disagreements(const soft_bits& received, const bits& coded)
{
    int count = 0;
    for (std::size_t i = 0; i < coded.size(); ++i)
        count += (received[i] < 0) != bool(coded[i]);
    return count;
}

} // namespace gr::nbplc::fec
