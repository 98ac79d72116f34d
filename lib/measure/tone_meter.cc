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

tone_meter::tone_meter(const tone_mask& mask, double sample_rate)
    : d_mask(mask), d_sample_rate(sample_rate), d_front_end(mask.plan(), sample_rate),
      d_fft(mask.plan().ofdm.fft_size), d_tone_power(mask.live().size()),
      d_symbol_power(mask.live().size()), d_sorted(mask.live().size())
{
}

void tone_meter::feed(const float* samples, std::size_t count)
{
    const std::size_t period = d_mask.plan().ofdm.symbol_period(1);
    d_front_end.process(samples, count, d_samples);
    while (d_samples.size() >= (group_symbols + 1) * period) {
        measure_group();
        d_samples.drop(group_symbols * period);
        d_dropped += group_symbols * period;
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
        for (std::size_t i = 0; i < d_tone_power.size(); ++i) {
            d_symbol_power[i] = std::norm(d_fft.out()[d_mask.live()[i]]) * 2.0 / (size * size);
            d_tone_power[i] += d_symbol_power[i];
        }
        const double middle = d_front_end.input_position(d_dropped + start + size / 2);
        d_sorted.add((d_started_at + middle) / d_sample_rate, d_symbol_power.data());
        d_symbol_energy += energy;
        ++d_symbols;
    }
}

std::vector<sender_tones> tone_meter::read_by_sender(const traffic& heard,
                                                     const traffic_summary& summary) const
{
    const auto sorted = d_sorted.read(heard);
    std::vector<sender_tones> found;
    for (std::size_t n = 0; n < summary.senders.size(); ++n) {
        const auto add = [&](const std::string& address, const levels& symbols) {
            found.push_back({n, address, symbols.windows, {}});
            for (double volts : symbols.rms)
                found.back().power_dbuv.push_back(dbuv_from_power(volts * volts + 1e-30));
        };
        const auto own = sorted.of_sender(summary.senders[n].number);
        add("", own.frames);
        for (std::size_t k = 0; k < own.least_share.size(); ++k) {
            const auto tones = own.frames.rms.size();
            const double mean_power = dsp::energy(own.frames.rms.data(), tones) / tones;
            found.back().lowest_dbuv.push_back(
                dbuv_from_power(mean_power * own.least_share[k] + 1e-30));
            found.back().highest_dbuv.push_back(
                dbuv_from_power(mean_power * own.greatest_share[k] + 1e-30));
        }
        for (const auto& [address, symbols] : own.payload_by_address)
            add(address, symbols);
    }
    return found;
}

void tone_meter::interrupt(std::uint64_t position)
{
    d_started_at = position;
    d_dropped = 0;
    d_front_end.reset();
    d_samples.clear();
}

void tone_meter::restart()
{
    std::fill(d_tone_power.begin(), d_tone_power.end(), 0);
    d_sorted.restart();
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
