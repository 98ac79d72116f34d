// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/bits.h"

namespace gr::nbplc::fec
{

/// What all the received bits of a convolutional codeword together say.
struct posteriors {
    soft_bits coded;
    bits message;          ///< each bit's likelier value, tail included
    float expected_errors; ///< among those
};

/// For a codeword that ends in the zero state. The soft bits must be true ratios, in nats.
posteriors bcjr(const soft_bits& received);

} // namespace gr::nbplc::fec
