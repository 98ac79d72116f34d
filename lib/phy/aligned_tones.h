// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/quality.h"

namespace gr::nbplc::phy
{

/// The symbols of one frame against its preamble. A tone that repeats the preamble's reads as a
/// positive real number, its amplitude, which is about 1.
struct aligned_tones {
    const tone_grid &received, &decided;
    const grid<float>& errors;
    const std::vector<symbol_note>& notes;
    const std::vector<float>& amplitudes;
    const std::vector<int>& live;
    int fft_size;
    float reference_symbols; ///< the amplitudes are as good as an average over so many
};

} // namespace gr::nbplc::phy
