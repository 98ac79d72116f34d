// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/bits.h"

#include <algorithm>

/// The rate 1/2 code of constraint length 7, with generators 171 and 133 octal in that order.
namespace gr::nbplc::fec
{

constexpr int tail_bits = 6;
/// The generators with the newest bit lowest.
constexpr unsigned first_taps = 0117, second_taps = 0155;
constexpr int states = 1 << tail_bits, butterflies = states / 2;

/// Starts from the zero state. The caller supplies the tail.
bits convolve(const bits& message);

/// The likeliest message, tail included, that ends in the zero state.
bits viterbi(const soft_bits& received);

/// How many of the received bits speak against the coded ones.
int disagreements(const soft_bits& received, const bits& coded);

/// Whether at least half of the bits say anything. No evidence decodes as zeros, a valid codeword.
inline bool mostly_known(const soft_bits& received)
{
    return 2 * std::size_t(std::count(received.begin(), received.end(), 0.0f)) <= received.size();
}

/// What all the received bits of a convolutional codeword together say.
struct posteriors {
    soft_bits coded;
    bits message;          ///< each bit's likelier value, tail included
    float expected_errors; ///< among those
};

/// For a codeword that ends in the zero state. The soft bits must be true ratios, in nats.
posteriors bcjr(const soft_bits& received);

} // namespace gr::nbplc::fec
