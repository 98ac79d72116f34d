// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/tone_grid.h"

#include <gnuradio/nbplc/frame.h>

/// Fills in what a decoded frame says of the link. Values are in units of `volts`, peak.
namespace gr::nbplc::phy
{

/// What the reading of a symbol left behind, beside its tones.
struct symbol_note {
    float seconds;       ///< of its middle, from the start of the frame
    float removed_power; ///< of each tone, as an impulse
};

/// Fits one tap to each tone, with each symbol counting by the inverse of its noise, and fills in
/// all the levels, SNRs and EVMs. Returns the taps.
std::vector<dsp::cfloat> measure_quality(const tone_grid& received, const tone_grid& sent,
                                         const std::vector<float>& symbol_noise,
                                         const symbol_note* notes, float volts,
                                         decoded_frame& frame);

/// Fills in SNR and tone powers from mean squares.
void report_powers(const std::vector<double>& signal, const std::vector<double>& noise, float volts,
                   decoded_frame& frame);

/// Adds a symbol with this mean square error, whose EVM is taken against `reference`.
void report_symbol(const symbol_note& note, float error, float reference, float volts,
                   decoded_frame& frame);

/// Takes the constellation evenly from point(symbol, column) over so many of each.
template <typename Point>
void sample_constellation(int symbols, int columns, Point point, decoded_frame& frame)
{
    const int count = std::min(symbols * columns, 256);
    frame.constellation.resize(count);
    for (int i = 0; i < count; ++i)
        frame.constellation[i] = point(i * symbols / count, i % columns);
}

} // namespace gr::nbplc::phy
