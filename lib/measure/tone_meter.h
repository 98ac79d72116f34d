// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/front_end.h"
#include "measure/meter.h"
#include "measure/traffic_sums.h"

#include <gnuradio/nbplc/tone_mask.h>

namespace gr::nbplc::measure
{

/// The tones of one sender's frames, or of those among them that bear one address.
struct sender_tones {
    std::size_t sender; ///< its place in traffic_summary::senders
    std::string address;
    double symbols;
    std::vector<double> power_dbuv; ///< empty without symbols
    /// Each tone at the lowest and at the highest that any one frame has it, against that frame's
    /// other tones. Empty for an address.
    std::vector<double> lowest_dbuv{}, highest_dbuv{};
};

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
    std::vector<sender_tones> read_by_sender(const traffic& heard,
                                             const traffic_summary& summary) const;
    void follow(const traffic& heard) { d_sorted.follow(heard); }

private:
    void measure_group();

    tone_mask d_mask;
    double d_sample_rate;
    dsp::front_end d_front_end;
    dsp::real_fft d_fft;
    dsp::sample_queue<float> d_samples;
    std::vector<float> d_mismatch, d_folded, d_sums;
    std::vector<double> d_tone_power;
    std::uint64_t d_symbols = 0;
    double d_symbol_energy = 0, d_all_energy = 0;
    std::vector<float> d_symbol_power;
    waiting_sums d_sorted;
    std::uint64_t d_started_at = 0; // the input's position at the last gap
    std::uint64_t d_dropped = 0;    // samples at the plan's rate since then
};

} // namespace gr::nbplc::measure
