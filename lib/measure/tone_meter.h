// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/front_end.h"
#include "measure/meter.h"

#include <gnuradio/nbplc/tone_mask.h>

#include <array>

namespace gr::nbplc::measure
{

/// The mean power of each live tone of a G3 signal. A spectrum would blur each tone with its
/// neighbours, so this finds the symbols by their cyclic prefix and transforms each alone.
class tone_meter : public meter
{
public:
    tone_meter(const tone_mask& mask, double sample_rate);

    void feed(const float* samples, std::size_t count) override;
    void interrupt(std::uint64_t position) override;
    void restart() override;
    /// In dB(uV); empty unless symbols make up most of the power in the band.
    std::vector<double> read() const;
    /// Likewise for each group of symbols that are alike in level and tilt.
    std::vector<std::vector<double>> read_by_sender() const;

private:
    struct sender_sums {
        std::uint64_t symbols;
        std::array<double, 2> halves; ///< the power in the lower and in the upper tones
        std::vector<double> tone_power;
    };

    /// Counts a symbol with these powers as one of its.
    sender_sums& sender_like(const std::array<double, 2>& halves);
    void measure_group();

    tone_mask d_mask;
    dsp::front_end d_front_end;
    dsp::real_fft d_fft;
    dsp::sample_queue<float> d_samples;
    std::vector<float> d_mismatch, d_folded, d_sums;
    std::vector<double> d_tone_power;
    std::uint64_t d_symbols = 0;
    double d_symbol_energy = 0, d_all_energy = 0;
    std::vector<double> d_symbol_power;
    std::vector<sender_sums> d_senders;
};

} // namespace gr::nbplc::measure
