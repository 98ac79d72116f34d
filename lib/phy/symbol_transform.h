// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "phy/demodulator.h"

namespace gr::nbplc::phy
{

using dsp::cfloat;

/// Reads the live tones of one symbol off the line.
class symbol_transform
{
public:
    explicit symbol_transform(const tone_mask& mask);

    /// Gives peak volts, with phases as at body_start, which need not be a whole sample. The FFT
    /// window opens `backoff` samples before that, inside the prefix.
    void read(const line_view& line, double body_start, int backoff, cfloat* tones);

    /// From now on, take out impulses. They show as crests far over this r.m.s. value whose
    /// removal brings the tones closer to these magnitudes. An r.m.s. value of 0 turns it off.
    void expect(float rms, const std::vector<float>& magnitudes);
    /// The mean square that this took out of each tone of the latest symbol, in volts squared.
    float removed_power() const { return d_removed_power; }

private:
    void remove_impulses();
    float live_power() const;
    float magnitude_error() const;
    void turn_down_burst();
    void restore_blanked(const std::vector<int>& blanked);

    std::vector<int> d_live;
    dsp::real_fft d_fft;
    dsp::real_ifft d_ifft;
    std::vector<cfloat> d_turns; // one period of a unit phasor
    float d_rms = 0, d_removed_power = 0;
    std::vector<float> d_magnitudes, d_original;
};

} // namespace gr::nbplc::phy
