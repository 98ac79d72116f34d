// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/convolutional.h"

#include "dsp/lanes.h"
#include "dsp/rough_math.h"

#include <volk/volk_alloc.hh>

#include <algorithm>

namespace gr::nbplc::fec
{
namespace
{

// The codeword is cut into stretches, one for each lane of a vector. Each is entered from so many
// steps away, by when it no longer matters that the state there was not known.
constexpr int stretches = 16, run_up = 32;
// Clang ignores `aligned` in an alias, and forgets it behind `auto`.
typedef float lanes __attribute__((vector_size(4 * stretches), aligned(4), may_alias));
// Keeps the probabilities of a step each way within a float.
constexpr float surest = 14;

/// The two coded bits on leaving a low state with a 0, as 2 x + y. The other branch from that
/// state has their complement, and the high state's branches are the other way round.
constexpr int label(unsigned state)
{
    return 2 * __builtin_parity(2 * state & first_taps) + __builtin_parity(2 * state & second_taps);
}

/// Half a megabyte, which would be mapped and cleared anew for each call if it were not kept.
float* work_space(std::size_t floats)
{
    thread_local volk::vector<float> work;
    work.resize(std::max(work.size(), floats));
    return work.data();
}

/// `odds` has the odds on a 0 of the two coded bits of each step, from run_up steps before the
/// stretches to as many after. `sums` gets the weights of 0 and 1 for those and the message's bit.
[[gnu::always_inline]] inline void forward_backward(const float* odds, int steps, float* sums)
{
    lanes* const forward = reinterpret_cast<lanes*>(work_space((steps + 3) * states * stretches));
    lanes* const spare = forward + (steps + 1) * states;
    lanes branch[4], total;
    // Dividing by the last step's total keeps the weights near 1.
    const auto weigh_branches = [&](int step) __attribute__((always_inline)) {
        const lanes* pair = reinterpret_cast<const lanes*>(odds) + 2 * (run_up + step);
        branch[3] = 1 / (total * (1 + pair[0]) * (1 + pair[1]));
        branch[2] = branch[3] * pair[1], branch[1] = branch[3] * pair[0];
        branch[0] = branch[1] * pair[1];
        total = lanes{} + 1e-20f;
    };
    const auto start_evenly = [&](lanes* weights) __attribute__((always_inline)) {
        for (int state = 0; state < states; ++state)
            weights[state] = lanes{} + 1;
        total = lanes{} + states;
    };

    const auto at = [&](int step) -> lanes* {
        return step < 0 ? spare + (step & 1) * states : forward + step * states;
    };
    start_evenly(at(-run_up));
    for (int step = -run_up; step < steps; ++step) {
        weigh_branches(step);
        const lanes* __restrict now = at(step);
        lanes* __restrict next = at(step + 1);
        lanes parts[4]{};
#pragma GCC unroll 32
        for (int i = 0; i < butterflies; ++i) {
            const lanes low = now[i], high = now[i + butterflies];
            const lanes same = branch[label(i)], opposite = branch[3 - label(i)];
            parts[i % 4] += (next[2 * i] = low * same + high * opposite) +
                            (next[2 * i + 1] = low * opposite + high * same);
        }
        total += parts[0] + parts[1] + parts[2] + parts[3];
    }

    start_evenly(spare + ((steps + run_up) & 1) * states);
    for (int step = steps + run_up; step--;) {
        weigh_branches(step);
        const lanes* __restrict next = spare + (~step & 1) * states;
        lanes* __restrict now = spare + (step & 1) * states;
        const lanes* __restrict before = at(std::min(step, steps));
        lanes by_label[4][2]{}; // and by the message's bit
#pragma GCC unroll 32
        for (int i = 0; i < butterflies; ++i) {
            const int same = label(i), opposite = 3 - same;
            const lanes even = next[2 * i], odd = next[2 * i + 1];
            total += (now[i] = branch[same] * even + branch[opposite] * odd) +
                     (now[i + butterflies] = branch[opposite] * even + branch[same] * odd);
            by_label[same][0] += before[i] * even;
            by_label[opposite][1] += before[i] * odd;
            by_label[opposite][0] += before[i + butterflies] * even;
            by_label[same][1] += before[i + butterflies] * odd;
        }
        if (step >= steps)
            continue;
        lanes* out = reinterpret_cast<lanes*>(sums) + 6 * step;
        for (int i = 0; i < 6; ++i)
            out[i] = lanes{} + 1e-35f;
#pragma GCC unroll 8
        for (int i = 0; i < 8; ++i) {
            const lanes weight = by_label[i / 2][i % 2] * branch[i / 2];
            out[i / 4] += weight, out[2 + i / 2 % 2] += weight, out[4 + i % 2] += weight;
        }
    }
}

[[gnu::always_inline]] inline posteriors posteriors_of(const soft_bits& received)
{
    const int all_steps = received.size() / 2, steps = (all_steps + stretches - 1) / stretches;
    // Before and after the codeword the encoder rests, and sends zeros for sure.
    std::vector<float> padded(2 * (stretches * steps + 2 * run_up), surest);
    // With std::copy, GCC 14 warns of bounds that cannot be reached.
    for (int n = 0; n < 2 * all_steps; ++n)
        padded[2 * run_up + n] = received[n];
    for (float& value : padded)
        value = dsp::rough_exp(dsp::limited(value, surest));
    volk::vector<float> odds(2 * (steps + 2 * run_up) * stretches), sums(6 * steps * stretches);
    for (std::size_t n = 0; n < odds.size() / stretches; ++n)
        for (int lane = 0; lane < stretches; ++lane)
            odds[n * stretches + lane] = padded[2 * lane * steps + n];
    forward_backward(odds.data(), steps, sums.data());

    posteriors found{soft_bits(received.size()), bits(all_steps), 0};
    for (int lane = 0; lane < stretches; ++lane) {
        for (int step = 0, n = lane * steps; step < steps && n < all_steps; ++step, ++n) {
            const auto sum = [&](int row) { return sums[(6 * step + row) * stretches + lane]; };
            found.coded[2 * n] = sum(0) / sum(1);
            found.coded[2 * n + 1] = sum(2) / sum(3);
            found.message[n] = sum(5) > sum(4);
            found.expected_errors += std::min(sum(4), sum(5)) / (sum(4) + sum(5));
        }
    }
    // What the limit took off a bit's own evidence is given back.
    float* coded = found.coded.data();
    for (int n = 0; n < 2 * all_steps; ++n)
        coded[n] = dsp::rough_log(coded[n]) + received[n] - dsp::limited(received[n], surest);
    return found;
}

} // namespace

posteriors bcjr(const soft_bits& received) { return dsp::vectorised<posteriors_of>(received); }

} // namespace gr::nbplc::fec
