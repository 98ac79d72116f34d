// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#ifdef __SSE__
#include <xmmintrin.h>
#endif

namespace gr::nbplc::dsp
{

/// While it lives, this thread takes denormal floats for zero. On x86 they cost a hundred times
/// as much as others, and a filter's tail in digital silence is full of them.
class flush_denormals
{
#ifdef __SSE__
public:
    flush_denormals() { _mm_setcsr(d_before | results_to_zero | inputs_to_zero); }
    ~flush_denormals() { _mm_setcsr(d_before); }

private:
    static constexpr unsigned results_to_zero = 0x8000, inputs_to_zero = 0x0040;
    const unsigned d_before = _mm_getcsr();
#else
public:
    flush_denormals() {}
#endif
};

} // namespace gr::nbplc::dsp
