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
// Chosen: the envelope is sorted by the traffic in pieces that are short against any frame.
constexpr double piece_seconds = 0.25e-3;

envelope_meter::envelope_meter(double sample_rate, frequency_range passband,
                               const correction& added)
    : d_sample_rate(sample_rate), d_decimator(sample_rate, passband.stop_hz + transition_hz),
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
        const auto done = d_forward.size() - d_low_pass.size();
        d_samples.drop(done);
        d_block_seconds += done / d_decimator.output_rate();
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

    const double step_seconds = size / d_decimator.output_rate() / d_inverse.size();
    const double start_seconds = d_block_seconds + d_decimator.delay() / d_sample_rate -
                                 d_low_pass.size() / 2 / d_decimator.output_rate();
    const auto count = last + 1 - first;
    const std::size_t pieces = std::max(1.0, std::round(count * step_seconds / piece_seconds));
    const auto* envelope = reinterpret_cast<const float*>(d_inverse.out());
    for (std::size_t piece = 0; piece < pieces; ++piece) {
        const auto begin = first + count * piece / pieces,
                   end = first + count * (piece + 1) / pieces;
        float peak = sums.peak_power, sum = 0;
#pragma omp simd reduction(max : peak) reduction(+ : sum)
        for (auto n = begin; n < end; ++n) {
            const float power =
                envelope[2 * n] * envelope[2 * n] + envelope[2 * n + 1] * envelope[2 * n + 1];
            peak = power > peak ? power : peak;
            sum += power;
        }
        const float mean = sum / (end - begin);
        sums.pieces.add(start_seconds + (begin + end) / 2 * step_seconds, &mean);
        sums.peak_power = peak;
        sums.energy += sum;
    }
    sums.samples += count;
}

void envelope_meter::interrupt(std::uint64_t position)
{
    measure_block(d_totals);
    d_decimator.reset();
    d_samples.clear();
    d_block_seconds = position / d_sample_rate;
}

std::optional<envelope_reading> envelope_meter::read(const traffic& heard,
                                                     const traffic_summary& summary)
{
    totals sums = d_totals;
    measure_block(sums);
    if (sums.samples == 0)
        return std::nullopt;
    // A level is that of the payload, since a preamble is louder.
    const auto dbuv_of = [&](const levels& payload, const levels& frames) {
        const auto& part = payload.windows ? payload : frames;
        const double power = part.windows ? part.rms[0] * part.rms[0] : sums.energy / sums.samples;
        return dbuv_from_power(power + 1e-30);
    };
    const auto sorted = sums.pieces.read(heard);
    envelope_reading found{
        dbuv_from_power(sums.peak_power + 1e-30),
        dbuv_of(sorted.of_the_signal(summary, false), sorted.of_the_signal(summary)),
        {}};
    for (const auto& sender : summary.senders) {
        const auto own = sorted.of_sender(sender.number);
        found.sender_dbuv.push_back(dbuv_of(own.payload, own.frames));
    }
    return found;
}

} // namespace gr::nbplc::measure
