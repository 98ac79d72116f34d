// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <vector>

namespace gr::nbplc::phy
{

/// A value for each live tone of each symbol.
template <typename T>
class grid
{
public:
    explicit grid(int tones, int symbols = 0) : d_tones(tones), d_values(tones * symbols) {}

    int tones() const { return d_tones; }
    int symbols() const { return d_values.size() / d_tones; }
    T* operator[](int symbol) { return d_values.data() + symbol * d_tones; }
    const T* operator[](int symbol) const { return d_values.data() + symbol * d_tones; }

    T* add_symbol()
    {
        d_values.resize(d_values.size() + d_tones);
        return (*this)[symbols() - 1];
    }

private:
    int d_tones;
    std::vector<T> d_values;
};

using tone_grid = grid<dsp::cfloat>;

/// The size that three quarters of these values stay under. It is never 0.
float usual_size(const std::vector<dsp::cfloat>& values);

/// Chance makes less than this factor between two symbols' energies. A burst of noise makes more.
constexpr float chance_energy_ratio = 2;

/// How noisy each tone and each symbol is, from the power of the errors. Only those that are worse
/// than chance allows are marked, so that in white noise all weigh alike.
struct noise_map {
    explicit noise_map(const grid<float>& errors);

    std::vector<float> tone;   ///< noise power
    std::vector<float> symbol; ///< a factor on it, 1 or more
};

} // namespace gr::nbplc::phy
