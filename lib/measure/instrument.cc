// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/instrument.h"

#include "dsp/denormals.h"
#include "dsp/lanes.h"
#include "spec/checks.h"
#include "spec/limit_lines.h"
#include "spec/rates.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace gr::nbplc::measure
{
namespace
{

constexpr double lowest_rate = 20e3;
// Beyond this a power would overflow a float.
constexpr float largest_sample = 1e15f;
// Short slices stay in the cache, but only long ones are worth waking other workers for.
constexpr std::size_t short_slice = 1 << 15, long_slice = 1 << 19;

bool usable(float sample) { return std::abs(sample) <= largest_sample; }

[[gnu::always_inline]] inline bool all_usable(const float* samples, std::size_t count)
{
    int faults = 0;
    for (std::size_t n = 0; n < count; ++n)
        faults |= !usable(samples[n]);
    return !faults;
}

} // namespace

std::vector<bank_settings> cispr_banks(double band_a_top_hz)
{
    ensure(band_a_top_hz > 3e3 && band_a_top_hz <= 30e6,
           "the 200 Hz filters must end between 3 kHz and 30 MHz");
    return {{band_a, narrow_rbw_hz, {3e3, band_a_top_hz}}, {band_b, wide_rbw_hz, {150e3, 30e6}}};
}

instrument::instrument(double sample_rate, const std::vector<bank_settings>& banks,
                       const check_options& options)
    : d_sample_rate(sample_rate), d_period(options.period), d_correction(options.correction),
      d_clip_detector(options.full_scale), d_workers(options.threads)
{
    validate_correction(d_correction);
    if (sample_rate < lowest_rate)
        throw std::invalid_argument(
            "a rate of " + format_rate(sample_rate) +
            " is too low for any power-line band: record at 192 kS/s or more");
    rate_up_to(sample_rate, highest_input_rate);
    for (auto settings : banks) {
        settings.span = intersection(settings.span, options.trusted_span());
        if (filter_bank::fits(sample_rate, settings))
            d_banks.push_back(
                std::make_unique<filter_bank>(sample_rate, settings, d_period, d_workers.count()));
    }
}

void instrument::sort_by(const traffic& heard)
{
    for (auto& bank : d_banks)
        bank->sort_by(heard);
}

void instrument::feed(const float* samples, std::size_t count)
{
    const dsp::flush_denormals for_speed;
    const auto slice_samples = d_workers.count() == 1 ? short_slice : long_slice;
    for (const float* const end = samples + count; samples < end;) {
        const float* stop = samples + std::min<std::size_t>(end - samples, slice_samples);
        if (!dsp::vectorised<all_usable>(samples, stop - samples))
            stop = std::find_if_not(samples, stop, usable);
        if (stop == samples) {
            stop = std::find_if(samples, end, usable);
            note_gap();
        } else {
            feed_finite(samples, stop - samples);
        }
        d_position += stop - samples;
        samples = stop;
    }
}

void instrument::note_gap()
{
    d_gaps += !d_in_gap;
    d_in_gap = d_interrupted = true;
}

void instrument::skip(std::uint64_t count)
{
    d_position += count;
    d_restarted_at += count;
    d_interrupted = true;
}

void instrument::restart()
{
    for (auto& bank : d_banks)
        bank->restart();
    for (meter* other : d_meters)
        other->restart();
    d_restarted_at = d_position;
    d_gaps = d_in_gap;
    d_clip_detector.restart();
}

void instrument::feed_finite(const float* samples, std::size_t count)
{
    d_in_gap = false;
    if (std::exchange(d_interrupted, false)) {
        for (meter* other : d_meters)
            other->interrupt(d_position);
        for (auto& bank : d_banks)
            bank->interrupt(d_position);
    }
    const auto of_record =
        d_period ? std::min<std::uint64_t>(count, d_period - std::min(d_period, d_position))
                 : count;

    // First all that cannot be split, and then the banks' batches.
    const auto meters = d_meters.size(), banks = d_banks.size();
    d_workers.run(meters + banks + 1, [&](std::size_t number, int) {
        if (number < meters)
            d_meters[number]->feed(samples, of_record);
        else if (number < meters + banks)
            d_banks[number - meters]->take(samples, count);
        else
            d_clip_detector.feed(samples, of_record);
    });
    double oldest_seconds = INFINITY;
    for (const auto& bank : d_banks)
        oldest_seconds = std::min(oldest_seconds, bank->asks_from_seconds());
    meters_were_fed(oldest_seconds);
    run_batches(false);
}

void instrument::run_batches(bool eager)
{
    d_batches.clear();
    for (auto& bank : d_banks) {
        bank->make_batches(eager);
        for (std::size_t batch = 0; batch < bank->batches(); ++batch)
            d_batches.emplace_back(bank.get(), batch);
    }
    d_workers.run(d_batches.size(), [this](std::size_t number, int worker) {
        d_batches[number].first->run_batch(d_batches[number].second, worker);
    });
    for (auto& bank : d_banks)
        bank->follow_the_traffic();
}

std::vector<trace> instrument::traces()
{
    std::vector<trace> all;
    for (const auto& bank : readings(false))
        all.push_back(bank.within_span());
    return all;
}

std::vector<bank_reading> instrument::readings(bool to_the_end)
{
    // A bank's own reading would run these on one core.
    const dsp::flush_denormals for_speed;
    run_batches(true);

    std::vector<bank_reading> all;
    for (auto& bank : d_banks) {
        auto& readings = all.emplace_back(bank->read(to_the_end));
        for (double hz : readings.frequency_hz)
            readings.correction_db.push_back(d_correction.at(hz));
        for (auto* levels : {&readings.peak_dbuv, &readings.quasi_peak_dbuv, &readings.average_dbuv,
                             &readings.rms_dbuv, &readings.mean_dbuv, &readings.edge_peak_dbuv})
            std::transform(levels->begin(), levels->end(), readings.correction_db.begin(),
                           levels->begin(), std::plus());
    }
    return all;
}

double instrument::record_seconds() const
{
    return (d_period ? std::min(d_period, d_position) : d_position - d_restarted_at) /
           d_sample_rate;
}

} // namespace gr::nbplc::measure
