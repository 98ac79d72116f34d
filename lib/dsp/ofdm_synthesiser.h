// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/convolver.h"

#include <gnuradio/nbplc/tone_mask.h>

namespace gr::nbplc::dsp
{

/// A value for every tone of the plan, lowest first, masked ones included.
using tone_values = std::vector<cfloat>;

/// Makes real OFDM symbols at the plan's own rate. A unit tone value is a cosine of amplitude 1.
class ofdm_synthesiser
{
public:
    explicit ofdm_synthesiser(const tone_mask& mask);

    const tone_mask& mask() const { return d_mask; }

    /// One period of the tones' sum, fft_size samples, valid until the next call.
    const float* period(const cfloat* tones);

    /// Writes a symbol of prefix, body and tapers: guard_interval + overlap + fft_size samples.
    /// The first `overlap` are added to what is there.
    void write_symbol(const cfloat* tones, int guard_interval, float* out);

    /// Adds a symbol to the end of a frame, overlapping its tail.
    void append_symbol(std::vector<float>& frame, const cfloat* tones, int guard_interval);

    /// Tapers both ends of a ready-made section and adds it likewise.
    void append_section(std::vector<float>& frame, const std::vector<float>& section) const;

private:
    float* make_room(std::vector<float>& frame, std::size_t length) const;

    tone_mask d_mask;
    real_ifft d_ifft;
    std::vector<float> d_rise; // the tail is this reversed
};

/// In volts r.m.s. Throws std::invalid_argument for a level that no sender could mean.
double level_volts(double level_dbuv);

/// The mean square of symbols whose live tones have a magnitude of 1, behind a filter if one is
/// given.
double symbol_power(const tone_mask& mask, int guard_interval, convolver* filter = nullptr);

} // namespace gr::nbplc::dsp
