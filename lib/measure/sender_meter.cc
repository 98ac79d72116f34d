// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/sender_meter.h"

#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::measure
{

sender_meter::sender_meter(const std::vector<filter_bank*>& banks, frequency_range band,
                           double preamble_seconds)
    : d_gate(banks[0]->kept_step_seconds(), preamble_seconds),
      d_step_seconds(banks[0]->kept_step_seconds())
{
    const auto& wide = *banks[0];
    // A filter tuned beside the band still reads it.
    const double reach_hz = 1.5 * wide.settings().rbw_hz;
    d_borders = {wide.channels_under(band.start_hz - reach_hz),
                 wide.channels_under((band.start_hz + band.stop_hz) / 2),
                 wide.channels_under(band.stop_hz + reach_hz),
                 wide.channels_under(gate_harmonics * band.stop_hz)};
    d_power_per_channel_sum = wide.channel_step_hz() / (noise_bandwidth * wide.settings().rbw_hz);
    for (const auto* bank : banks)
        d_detectors.emplace_back(bank->settings().band, bank->kept_step_seconds());
}

sender_gate::sound sender_meter::sound_of(const float* powers) const
{
    sender_gate::sound heard;
    for (std::size_t part = 0; part < heard.size(); ++part) {
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (auto k = d_borders[part]; k < d_borders[part + 1]; ++k)
            sum += powers[k];
        heard[part] = sum;
    }
    return heard;
}

void sender_meter::take(const std::vector<window_rows*>& waiting)
{
    auto& wide = *waiting[0];
    for (std::size_t n = 0; n < wide.seconds.size(); ++n) {
        if (wide.seconds[n] <= d_heard_until)
            continue;
        d_heard_until = wide.seconds[n];
        d_heard_seconds += d_step_seconds;
        d_gate.update(d_heard_until, sound_of(wide.row(n)));
    }
    double oldest_seconds = INFINITY;
    for (std::size_t bank = 0; bank < waiting.size(); ++bank) {
        d_detectors[bank].take(*waiting[bank], d_gate);
        oldest_seconds = std::min(oldest_seconds, d_detectors[bank].taken_seconds());
    }
    // A bank whose filter is longer than each unbroken run takes nothing, and must not hold this
    // up.
    constexpr double longest_lag_seconds = 5;
    d_gate.forget_before(std::max(oldest_seconds, d_heard_until - longest_lag_seconds));
}

std::vector<std::vector<sender_reading>> sender_meter::read() const
{
    std::vector<std::pair<int, sender_gate::sender>> senders;
    for (const auto& each : d_gate.senders())
        if (d_gate.counts(each.second))
            senders.push_back(each);
    std::stable_sort(senders.begin(), senders.end(),
                     [](auto& a, auto& b) { return a.second.seconds > b.second.seconds; });

    std::vector<std::vector<sender_reading>> banks(d_detectors.size());
    for (const auto& [number, who] : senders) {
        for (std::size_t bank = 0; bank < banks.size(); ++bank)
            banks[bank].push_back(d_detectors[bank].read(number));
        const auto& rms = banks[0].back().rms;
        double power = 1e-30;
        for (auto k = d_borders[0]; k < d_borders[2] && !rms.empty(); ++k)
            power += rms[k] * rms[k] * d_power_per_channel_sum;
        for (auto& bank : banks) {
            bank.back().level_dbuv = dbuv_from_power(power);
            bank.back().share = who.seconds / d_heard_seconds;
            bank.back().frames = who.frames;
        }
    }
    return banks;
}

} // namespace gr::nbplc::measure
