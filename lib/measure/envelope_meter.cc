// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/envelope_meter.h"

#include "dsp/filter_design.h"
#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::measure
{

// From 9 kHz down to 3 kHz, which keeps DC and the mains out.
constexpr double transition_hz = 6e3;
constexpr double attenuation_db = 100;
// Envelope samples for each Nyquist interval: a crest between two reads at most 0.2 dB low.
constexpr double oversampling = 4;
// Blocks this far under the strongest are pauses.
constexpr int pause_db = 10;

envelope_meter::envelope_meter(double sample_rate, frequency_range passband,
                               const correction& added)
    : d_decimator(sample_rate, passband.stop_hz + transition_hz),
      d_low_pass(dsp::kaiser_filter(d_decimator.output_rate(),
                                    {{0, (passband.width_hz() + transition_hz) / 2}}, transition_hz,
                                    attenuation_db)),
      d_forward(dsp::next_power_of_two(3.0 * d_low_pass.size())),
      d_first_bin((passband.start_hz - transition_hz) * d_forward.size() /
                  d_decimator.output_rate()),
      d_response((passband.width_hz() + 2 * transition_hz) * d_forward.size() /
                     d_decimator.output_rate() +
                 2),
      d_inverse(dsp::next_power_of_two(oversampling * d_response.size()))
{
    // The low-pass, moved to the centre of the band, passes positive frequencies only.
    const int size = d_forward.size();
    const double centre = (passband.start_hz + passband.stop_hz) / 2 / d_decimator.output_rate();
    dsp::complex_ifft transform(size);
    for (std::size_t n = 0; n < d_low_pass.size(); ++n)
        transform.in()[n] =
            dsp::cfloat(std::polar(1.0, -2 * pi * centre * n) * double(d_low_pass[n]));
    transform.execute();
    for (std::size_t i = 0; i < d_response.size(); ++i) {
        const double gain =
            power_from_db(added.at((d_first_bin + i) * d_decimator.output_rate() / size) / 2);
        d_response[i] =
            std::conj(transform.out()[d_first_bin + i]) * float(std::sqrt(2.0) * gain / size);
    }
}

void envelope_meter::feed(const float* samples, std::size_t count)
{
    d_decimator.process(samples, count, d_samples);
    while (d_samples.size() >= std::size_t(d_forward.size())) {
        measure_block(d_totals);
        d_samples.drop(d_forward.size() - d_low_pass.size());
    }
}

void envelope_meter::measure_block(totals& sums)
{
    const std::size_t size = d_forward.size(), taken = std::min(size, d_samples.size());
    const std::size_t first = d_low_pass.size() * d_inverse.size() / size;
    const std::size_t last = (taken ? taken - 1 : 0) * d_inverse.size() / size;
    if (last <= first)
        return;
    std::fill(std::copy_n(d_samples.data(), taken, d_forward.in()), d_forward.in() + size, 0.0f);
    d_forward.execute();
    for (std::size_t i = 0; i < d_response.size(); ++i) {
        const std::size_t bin = d_first_bin + i;
        const auto* spectrum = d_forward.out();
        d_inverse.in()[i] =
            d_response[i] * (bin <= size / 2 ? spectrum[bin] : std::conj(spectrum[size - bin]));
    }
    d_inverse.execute();

    float peak = 0, sum = 0;
    const auto* envelope = reinterpret_cast<const float*>(d_inverse.out());
#pragma omp simd reduction(max : peak) reduction(+ : sum)
    for (std::size_t n = first; n <= last; ++n) {
        const float power =
            envelope[2 * n] * envelope[2 * n] + envelope[2 * n + 1] * envelope[2 * n + 1];
        peak = power > peak ? power : peak;
        sum += power;
    }
    const double mean = double(sum) / (last + 1 - first) + 1e-30;
    const double seconds = (taken - d_low_pass.size()) / d_decimator.output_rate();
    auto& level =
        sums.classes.try_emplace(std::floor(db_from_power(mean)), level_class{0, 0, sums.seconds})
            .first->second;
    level.seconds += seconds;
    level.energy += mean * seconds;
    sums.peak_power = std::max(sums.peak_power, peak);
    sums.seconds += seconds;
}

void envelope_meter::interrupt(std::uint64_t)
{
    measure_block(d_totals);
    d_decimator.reset();
    d_samples.clear();
}

std::optional<envelope_reading> envelope_meter::read()
{
    totals sums = d_totals;
    measure_block(sums);
    if (sums.seconds == 0)
        return std::nullopt;
    level_class active{0, 0, INFINITY};
    for (auto it = sums.classes.lower_bound(sums.classes.rbegin()->first - pause_db);
         it != sums.classes.end(); ++it) {
        active.seconds += it->second.seconds;
        active.energy += it->second.energy;
        active.first_seen = std::min(active.first_seen, it->second.first_seen);
    }
    return envelope_reading{dbuv_from_power(sums.peak_power + 1e-30),
                            dbuv_from_power(active.energy / active.seconds),
                            active.seconds / sums.seconds, sums.seconds - active.first_seen};
}

} // namespace gr::nbplc::measure
