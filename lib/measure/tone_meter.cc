// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/tone_meter.h"

#include "dsp/statistics.h"
#include "spec/units.h"

#include <algorithm>
#include <numeric>

namespace gr::nbplc::measure
{

// Symbols that are timed together: enough to be sure, few enough for short frames.
constexpr int group_symbols = 6;
// How far a prefix may differ from the samples that it copies, against the symbol's power.
constexpr float most_mismatch = 0.1f;
constexpr std::uint64_t fewest_symbols = 12;
constexpr double least_symbol_share = 0.4;
// Derived: every PSK symbol of one sender has the same power in each half of the band. The noise
// that most_mismatch lets through moves that by a third of this ratio, which is 1.5 dB.
constexpr double same_sender_ratio = 1.41;
// Derived: in that noise, a tone's mean over so many symbols scatters by under 0.3 dB.
constexpr std::uint64_t fewest_symbols_of_a_sender = 50;
// Chosen to bound the memory. A preamble, being louder, takes a place of its own.
constexpr std::size_t most_kinds_of_symbol = 16;

tone_meter::tone_meter(const tone_mask& mask, double sample_rate)
    : d_mask(mask), d_front_end(mask.plan(), sample_rate), d_fft(mask.plan().ofdm.fft_size),
      d_tone_power(mask.live().size())
{
}

void tone_meter::feed(const float* samples, std::size_t count)
{
    const std::size_t period = d_mask.plan().ofdm.symbol_period(1);
    d_front_end.process(samples, count, d_samples);
    while (d_samples.size() >= (group_symbols + 1) * period) {
        measure_group();
        d_samples.drop(group_symbols * period);
    }
}

void tone_meter::measure_group()
{
    const auto& ofdm = d_mask.plan().ofdm;
    const int size = ofdm.fft_size, period = ofdm.symbol_period(1);
    const int clean = ofdm.payload_guard - ofdm.overlap; // prefix samples that no taper touches
    const float* samples = d_samples.data();

    d_mismatch.resize(group_symbols * period + clean);
    for (std::size_t n = 0; n < d_mismatch.size(); ++n)
        d_mismatch[n] = (samples[n] - samples[n + size]) * (samples[n] - samples[n + size]);
    const auto mismatch_at = [&](int start) {
        return std::accumulate(&d_mismatch[start], &d_mismatch[start] + clean, 0.0f);
    };
    // The symbols are laid over each other first, so that each offset needs only one short sum.
    d_folded.assign(period + clean, 0.0f);
    for (int symbol = 0; symbol < group_symbols; ++symbol)
        for (int n = 0; n < period + clean; ++n)
            d_folded[n] += d_mismatch[symbol * period + n];
    d_sums.assign(period, 0.0f);
    for (int n = 0; n < clean; ++n)
        for (int offset = 0; offset < period; ++offset)
            d_sums[offset] += d_folded[offset + n];
    const int timing = std::min_element(d_sums.begin(), d_sums.end()) - d_sums.begin();

    for (int start = timing; start < group_symbols * period; start += period) {
        const float* body = samples + start + clean / 2;
        const float energy = dsp::energy(body, size);
        d_all_energy += energy;
        if (!(mismatch_at(start) / (2 * clean) < most_mismatch * energy / size))
            continue;
        std::copy_n(body, size, d_fft.in());
        d_fft.execute();
        std::array<double, 2> halves{1e-30, 1e-30};
        d_symbol_power.resize(d_tone_power.size());
        for (std::size_t i = 0; i < d_tone_power.size(); ++i) {
            d_symbol_power[i] = std::norm(d_fft.out()[d_mask.live()[i]]) * 2.0 / (size * size);
            halves[2 * i / d_tone_power.size()] += d_symbol_power[i];
        }
        auto& sender = sender_like(halves);
        for (std::size_t i = 0; i < d_tone_power.size(); ++i) {
            d_tone_power[i] += d_symbol_power[i];
            sender.tone_power[i] += d_symbol_power[i];
        }
        d_symbol_energy += energy;
        ++d_symbols;
    }
}

tone_meter::sender_sums& tone_meter::sender_like(const std::array<double, 2>& halves)
{
    const auto distance = [&](const sender_sums& known) {
        const double lower = halves[0] * known.symbols / known.halves[0];
        const double upper = halves[1] * known.symbols / known.halves[1];
        return std::max({lower, 1 / lower, upper, 1 / upper});
    };
    auto nearest = std::min_element(d_senders.begin(), d_senders.end(),
                                    [&](auto& a, auto& b) { return distance(a) < distance(b); });
    if (nearest == d_senders.end() ||
        (distance(*nearest) > same_sender_ratio && d_senders.size() < most_kinds_of_symbol))
        nearest = d_senders.insert(d_senders.end(),
                                   {0, {0, 0}, std::vector<double>(d_tone_power.size())});
    ++nearest->symbols;
    nearest->halves = {nearest->halves[0] + halves[0], nearest->halves[1] + halves[1]};
    return *nearest;
}

std::vector<std::vector<double>> tone_meter::read_by_sender() const
{
    std::vector<std::vector<double>> senders;
    for (const auto& each : d_senders) {
        if (each.symbols < fewest_symbols_of_a_sender)
            continue;
        auto& levels = senders.emplace_back();
        for (double power : each.tone_power)
            levels.push_back(dbuv_from_power(power / each.symbols + 1e-30));
    }
    return senders;
}

void tone_meter::interrupt(std::uint64_t)
{
    d_front_end.reset();
    d_samples.clear();
}

void tone_meter::restart()
{
    std::fill(d_tone_power.begin(), d_tone_power.end(), 0);
    d_senders.clear();
    d_symbols = d_symbol_energy = d_all_energy = 0;
}

std::vector<double> tone_meter::read() const
{
    std::vector<double> levels;
    if (d_symbols >= fewest_symbols && d_symbol_energy >= least_symbol_share * d_all_energy)
        for (double power : d_tone_power)
            levels.push_back(dbuv_from_power(power / d_symbols + 1e-30));
    return levels;
}

} // namespace gr::nbplc::measure
