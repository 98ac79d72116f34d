#include "measure/detectors.h"

#include "dsp/vectorise.h"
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

/// sin t - t cos t with cos t = ratio: the mean current of a diode that conducts on the crests of
/// the carrier. The polynomial is good to 3e-4 and, unlike acos, vectorises.
inline float diode_current(float ratio)
{
    const float gap = 1 - ratio;
    return gap * std::sqrt(gap) * (1 + ratio * (-0.0688f + 0.0116f * ratio));
}

NBPLC_VECTORISED void hold_peaks(const float* __restrict powers, std::size_t channels,
                                 float* __restrict peak_power)
{
    for (std::size_t k = 0; k < channels; ++k)
        peak_power[k] = std::max(peak_power[k], powers[k] + least_power);
}

NBPLC_VECTORISED void detect(const float* __restrict powers, std::size_t channels, float charge,
                             float discharge, float* __restrict peak_power,
                             float* __restrict capacitor, float* __restrict batch_power,
                             float* __restrict batch_envelope, float* __restrict batch_capacitor)
{
    for (std::size_t k = 0; k < channels; ++k) {
        const float power = powers[k] + least_power;
        const float envelope = std::sqrt(power);
        const float voltage = capacitor[k];
        const float ratio = std::min(voltage / envelope, 1.0f);
        capacitor[k] = voltage + (charge * envelope * diode_current(ratio) - discharge * voltage);
        peak_power[k] = std::max(peak_power[k], power);
        batch_power[k] += power;
        batch_envelope[k] += envelope;
        batch_capacitor[k] += capacitor[k];
    }
}

NBPLC_VECTORISED void move_meters(const float* __restrict sums, std::size_t channels, float scale,
                                  float share, float* __restrict first, float* __restrict second,
                                  float* __restrict greatest)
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
        (charge * diode_current(ratio) > discharge * ratio ? low : high) = ratio;
    }
    return low;
}

} // namespace

detectors::detectors(const cispr_band& band, std::size_t channels, double step_seconds,
                     bool peak_only)
    : d_channels(channels), d_step_seconds(step_seconds), d_peak_only(peak_only),
      d_charge(step_seconds * band.charge_over_rc / (pi * band.charge_seconds)),
      d_discharge(step_seconds / band.discharge_seconds),
      d_discharge_seconds(band.discharge_seconds),
      d_steady_ratio(steady_ratio(d_charge, d_discharge)),
      d_batch_steps(std::max(1.0, std::round(batch_seconds / step_seconds))),
      d_peak_power(channels), d_trough_power(channels, INFINITY), d_capacitor(channels),
      d_batch_power(channels), d_batch_envelope(channels), d_batch_capacitor(channels),
      d_total_power(channels), d_total_envelope(channels),
      d_quasi_peak{row(channels), row(channels), row(channels)}, d_average(d_quasi_peak)
{
}

void detectors::update(const float* powers)
{
    ++d_steps;
    if (d_peak_only)
        return hold_peaks(powers, d_channels, d_peak_power.data());
    detect(powers, d_channels, d_charge, d_discharge, d_peak_power.data(), d_capacitor.data(),
           d_batch_power.data(), d_batch_envelope.data(), d_batch_capacitor.data());
    if (++d_batched == d_batch_steps)
        advance_meters();
}

void detectors::meter_movement::advance(const row& sums, float scale, double seconds)
{
    move_meters(sums.data(), sums.size(), scale, -std::expm1(-seconds / meter_seconds),
                first.data(), second.data(), greatest.data());
}

void detectors::advance_meters()
{
    const double seconds = d_batched * d_step_seconds;
    d_quasi_peak.advance(d_batch_capacitor, 1 / (d_batched * d_steady_ratio), seconds);
    d_average.advance(d_batch_envelope, 1.0 / d_batched, seconds);
    for (std::size_t k = 0; k < d_channels; ++k) {
        d_total_power[k] += d_batch_power[k];
        d_total_envelope[k] += d_batch_envelope[k];
    }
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
    std::fill(d_peak_power.begin(), d_peak_power.end(), 0.0f);
    for (auto* total : {&d_total_power, &d_total_envelope})
        std::fill(total->begin(), total->end(), 0);
    for (auto* movement : {&d_quasi_peak, &d_average})
        movement->greatest = movement->second;
}

void detectors::read(trace& readings) const
{
    readings.seconds = d_steps ? (d_earlier_steps + d_steps) * d_step_seconds : 0;
    for (auto* values : {&readings.peak_dbuv, &readings.quasi_peak_dbuv, &readings.average_dbuv,
                         &readings.rms_dbuv, &readings.mean_dbuv})
        values->assign(d_channels, NAN);
    if (d_steps == 0)
        return;
    for (std::size_t k = 0; k < d_channels; ++k)
        readings.peak_dbuv[k] = dbuv_from_power(d_peak_power[k]);
    if (d_peak_only)
        return;

    // A meter lags its input. A copy runs on in silence, so that a last-moment pulse counts in
    // full.
    detectors copy = *this;
    if (copy.d_batched)
        copy.advance_meters();
    const row silence(d_channels);
    for (double elapsed = batch_seconds / 2; elapsed < coast_seconds; elapsed += batch_seconds) {
        const double left = std::exp(-elapsed / d_discharge_seconds);
        copy.d_quasi_peak.advance(d_capacitor, left / d_steady_ratio, batch_seconds);
        copy.d_average.advance(silence, 0, batch_seconds);
    }
    for (std::size_t k = 0; k < d_channels; ++k) {
        const auto dbuv = [&](double volts) -> float {
            return std::min<float>(dbuv_from_power(volts * volts + least_power),
                                   readings.peak_dbuv[k]);
        };
        readings.quasi_peak_dbuv[k] = dbuv(copy.d_quasi_peak.greatest[k]);
        readings.average_dbuv[k] = dbuv(copy.d_average.greatest[k]);
        readings.rms_dbuv[k] = dbuv(std::sqrt(copy.d_total_power[k] / d_steps));
        readings.mean_dbuv[k] = dbuv(copy.d_total_envelope[k] / d_steps);
    }
}

} // namespace gr::nbplc::measure
