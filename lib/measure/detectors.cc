// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/detectors.h"

#include "dsp/lanes.h"
#include "dsp/statistics.h"
#include "spec/units.h"

#include <algorithm>
#include <utility>

namespace gr::nbplc::measure
{
namespace
{

constexpr double meter_seconds = 160e-3;
constexpr double batch_seconds = 5e-3;
// By now a meter has passed its greatest deflection after the input has ended.
constexpr double coast_seconds = 0.6;
// -180 dBuV. It keeps silence out of the denormal range and out of log(0).
constexpr float least_power = 1e-30f;
// The current is nothing here, and the root still has an inverse.
constexpr float least_gap = 1e-10f;
// So many vectors of channels go on side by side, since each step must wait for the one before.
constexpr std::size_t group_vectors = dsp::row_multiple / dsp::most_lanes;

/// So many times sin t - t cos t, with cos t = 1 - gap: the mean current of a diode that conducts
/// on the crests of the carrier. The polynomial is good to 3e-4 and, unlike acos, vectorises.
template <typename Real>
void diode_current(float times, const Real& gap, const Real& root_of_gap, Real& current)
{
    current =
        gap * (0.9428f * times + gap * (0.0456f * times + 0.0116f * times * gap)) * root_of_gap;
}

[[gnu::always_inline]] inline void hold_peaks(const float* __restrict powers, std::size_t channels,
                                              float* __restrict peak_power)
{
    for (std::size_t k = 0; k < channels; ++k)
        peak_power[k] = std::max(peak_power[k], powers[k] + least_power);
}

[[gnu::always_inline]] inline void move_meters(const float* __restrict sums, std::size_t channels,
                                               float scale, float share, float* __restrict first,
                                               float* __restrict second, float* __restrict greatest)
{
    for (std::size_t k = 0; k < channels; ++k) {
        const float before = first[k];
        first[k] += share * (scale * sums[k] - before);
        second[k] += share * (0.5f * (before + first[k]) - second[k]);
        greatest[k] = std::max(greatest[k], second[k]);
    }
}

double steady_ratio(double charge, double discharge)
{
    double low = 0, high = 1;
    while (high - low > 1e-7) {
        const double ratio = (low + high) / 2;
        double current;
        diode_current(charge, 1 - ratio, std::sqrt(1 - ratio), current);
        (current > discharge * ratio ? low : high) = ratio;
    }
    return low;
}

} // namespace

detectors::detectors(const cispr_band& band, std::size_t channels, double step_seconds,
                     bool peak_only)
    : d_channels(channels), d_padded(dsp::rounded_up(channels, dsp::row_multiple)),
      d_step_seconds(step_seconds), d_peak_only(peak_only),
      d_charge(step_seconds * band.charge_over_rc / (pi * band.charge_seconds)),
      d_discharge(step_seconds / band.discharge_seconds),
      d_discharge_seconds(band.discharge_seconds),
      d_steady_ratio(steady_ratio(d_charge, d_discharge)),
      d_batch_steps(std::max(1.0, std::round(batch_seconds / step_seconds))),
      d_peak_power(d_padded), d_trough_power(d_padded, INFINITY), d_capacitor(d_padded),
      d_highest_batch(d_padded), d_batch_power(d_padded), d_batch_envelope(d_padded),
      d_batch_capacitor(d_padded), d_total_power(d_padded), d_total_envelope(d_padded),
      d_quasi_peak{row(d_padded), row(d_padded), row(d_padded)}, d_average(d_quasi_peak)
{
}

template <typename Lanes>
void detectors::detect(std::size_t channel, const float* powers, std::size_t stride,
                       std::size_t steps)
{
    constexpr auto width = sizeof(Lanes) / sizeof(float);
    const float charge = d_charge, discharge = d_discharge;
    Lanes peak[group_vectors], voltage[group_vectors];
    Lanes power_sum[group_vectors], envelope_sum[group_vectors], voltage_sum[group_vectors];
    const auto each_state = [&](auto move) __attribute__((always_inline)) {
#pragma GCC unroll 4
        for (std::size_t i = 0; i < group_vectors; ++i) {
            const auto k = channel + i * width;
            move(peak[i], &d_peak_power[k]);
            move(voltage[i], &d_capacitor[k]);
            move(power_sum[i], &d_batch_power[k]);
            move(envelope_sum[i], &d_batch_envelope[k]);
            move(voltage_sum[i], &d_batch_capacitor[k]);
        }
    };
    each_state([](Lanes& state, float* kept) { dsp::load_lanes(state, kept); });
    for (std::size_t step = 0; step < steps; ++step, powers += stride) {
#pragma GCC unroll 4
        for (std::size_t i = 0; i < group_vectors; ++i) {
            Lanes power, envelope, inverse, root, current;
            dsp::load_lanes(power, powers + i * width);
            power += least_power;
            dsp::roots(power, envelope, inverse);
            Lanes gap = 1 - voltage[i] * inverse;
            gap = gap > least_gap ? gap : least_gap;
            dsp::roots(gap, root, inverse);
            diode_current(charge, gap, root, current);
            voltage[i] = voltage[i] - discharge * voltage[i] + envelope * current;
            peak[i] = peak[i] > power ? peak[i] : power;
            power_sum[i] += power;
            envelope_sum[i] += envelope;
            voltage_sum[i] += voltage[i];
        }
    }
    each_state([](const Lanes& state, float* kept) { dsp::store_lanes(state, kept); });
}

void detectors::update(const dsp::power_rows& powers, std::size_t first, std::size_t last)
{
    d_steps += last - first;
    for (; d_peak_only && first < last; ++first)
        dsp::vectorised<hold_peaks>(powers[first], d_channels, d_peak_power.data());
    while (first < last) {
        const auto steps = std::min<std::size_t>(last - first, d_batch_steps - d_batched);
        dsp::with_widest_lanes([&](auto width) {
            for (std::size_t k = 0; k < d_channels; k += group_vectors * width)
                detect<typename decltype(width)::lanes>(k, powers[first] + k, powers.stride, steps);
        });
        first += steps;
        if ((d_batched += steps) == d_batch_steps)
            advance_meters();
    }
}

void detectors::meter_movement::advance(const row& sums, float scale, double seconds)
{
    dsp::vectorised<move_meters>(sums.data(), sums.size(), scale,
                                 -std::expm1(-seconds / meter_seconds), first.data(), second.data(),
                                 greatest.data());
}

void detectors::advance_meters()
{
    const double seconds = d_batched * d_step_seconds;
    d_quasi_peak.advance(d_batch_capacitor, 1 / (d_batched * d_steady_ratio), seconds);
    d_average.advance(d_batch_envelope, 1.0 / d_batched, seconds);
    dsp::vectorised<hold_peaks>(d_batch_envelope.data(), d_channels, d_highest_batch.data());
    dsp::vectorised<dsp::add_to_totals>(d_batch_power.data(), d_channels, d_total_power.data());
    dsp::vectorised<dsp::add_to_totals>(d_batch_envelope.data(), d_channels,
                                        d_total_envelope.data());
    for (row* batch : {&d_batch_power, &d_batch_envelope, &d_batch_capacitor})
        std::fill(batch->begin(), batch->end(), 0.0f);
    d_batched = 0;
}

void detectors::note_troughs(const float* powers)
{
    for (std::size_t k = 0; k < d_channels; ++k)
        d_trough_power[k] = std::min(d_trough_power[k], powers[k] + least_power);
}

void detectors::confine(float* powers) const
{
    for (std::size_t k = 0; k < d_channels; ++k)
        powers[k] = std::min(std::max(powers[k], d_trough_power[k]), d_peak_power[k]);
}

void detectors::restart()
{
    if (d_batched)
        advance_meters();
    d_earlier_steps += std::exchange(d_steps, 0);
    for (row* highest : {&d_peak_power, &d_highest_batch})
        std::fill(highest->begin(), highest->end(), 0.0f);
    for (auto* total : {&d_total_power, &d_total_envelope})
        std::fill(total->begin(), total->end(), 0);
    for (auto* movement : {&d_quasi_peak, &d_average})
        movement->greatest = movement->second;
}

std::vector<float> detectors::highest_short_mean() const
{
    std::vector<float> means;
    for (std::size_t k = 0; k < d_channels; ++k)
        means.push_back(std::max(d_highest_batch[k], d_batch_envelope[k]) / d_batch_steps);
    return means;
}

void detectors::read(trace& readings) const
{
    readings.seconds = d_steps ? (d_earlier_steps + d_steps) * d_step_seconds : 0;
    const auto first = readings.peak_dbuv.size();
    for (auto* values : {&readings.peak_dbuv, &readings.quasi_peak_dbuv, &readings.average_dbuv,
                         &readings.rms_dbuv, &readings.mean_dbuv})
        values->resize(first + d_channels, NAN);
    if (d_steps == 0)
        return;
    for (std::size_t k = 0; k < d_channels; ++k)
        readings.peak_dbuv[first + k] = dbuv_from_power(d_peak_power[k]);
    if (d_peak_only)
        return;

    // A meter lags its input. A copy runs on in silence, so that a last-moment pulse counts in
    // full.
    detectors copy = *this;
    if (copy.d_batched)
        copy.advance_meters();
    const row silence(d_padded);
    for (double elapsed = batch_seconds / 2; elapsed < coast_seconds; elapsed += batch_seconds) {
        const double left = std::exp(-elapsed / d_discharge_seconds);
        copy.d_quasi_peak.advance(d_capacitor, left / d_steady_ratio, batch_seconds);
        copy.d_average.advance(silence, 0, batch_seconds);
    }
    for (std::size_t k = 0; k < d_channels; ++k) {
        const auto dbuv = [&](double volts) -> float {
            return std::min<float>(dbuv_from_power(volts * volts + least_power),
                                   readings.peak_dbuv[first + k]);
        };
        readings.quasi_peak_dbuv[first + k] = dbuv(copy.d_quasi_peak.greatest[k]);
        readings.average_dbuv[first + k] = dbuv(copy.d_average.greatest[k]);
        readings.rms_dbuv[first + k] = dbuv(std::sqrt(copy.d_total_power[k] / d_steps));
        readings.mean_dbuv[first + k] = dbuv(copy.d_total_envelope[k] / d_steps);
    }
}

} // namespace gr::nbplc::measure
