#include "measure/instrument.h"

#include "spec/rates.h"

#include <algorithm>
#include <stdexcept>

namespace gr::nbplc::measure
{
namespace
{

constexpr double lowest_rate = 20e3;
// Beyond this a power would overflow a float.
constexpr float largest_sample = 1e15f;
// Keeps every queue within the cache.
constexpr std::size_t slice_samples = 16384;

bool usable(float sample) { return std::abs(sample) <= largest_sample; }

bool all_usable(const float* samples, std::size_t count)
{
    int faults = 0;
    for (std::size_t n = 0; n < count; ++n)
        faults |= !usable(samples[n]);
    return !faults;
}

} // namespace

std::vector<bank_settings> cispr_banks()
{
    return {{band_a, 200, {3e3, 150e3}}, {band_b, 9e3, {150e3, 30e6}}};
}

instrument::instrument(double sample_rate, const std::vector<bank_settings>& banks,
                       std::uint64_t period)
    : d_sample_rate(sample_rate), d_period(period)
{
    if (sample_rate < lowest_rate)
        throw std::invalid_argument(
            "a rate of " + format_rate(sample_rate) +
            " is too low for any power-line band: record at 192 kS/s or more");
    rate_up_to(sample_rate, highest_input_rate);
    for (const auto& settings : banks)
        if (filter_bank::fits(sample_rate, settings))
            d_banks.push_back(std::make_unique<filter_bank>(sample_rate, settings, period));
}

void instrument::feed(const float* samples, std::size_t count)
{
    for (const float* const end = samples + count; samples < end;) {
        const float* stop = samples + std::min<std::size_t>(end - samples, slice_samples);
        if (!all_usable(samples, stop - samples))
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
    d_in_gap = true;
}

void instrument::feed_finite(const float* samples, std::size_t count)
{
    for (auto& bank : d_banks) {
        if (d_in_gap)
            bank->interrupt(d_position);
        bank->feed(samples, count);
    }
    if (d_in_gap)
        interrupt_record(d_position);
    d_in_gap = false;
    if (!d_period)
        feed_record(samples, count);
    else if (d_position < d_period)
        feed_record(samples, std::min<std::uint64_t>(count, d_period - d_position));
}

std::vector<trace> instrument::traces() const
{
    std::vector<trace> all;
    for (const auto& bank : d_banks)
        all.push_back(bank->read());
    return all;
}

double instrument::record_seconds() const
{
    return (d_period ? std::min(d_period, d_position) : d_position) / d_sample_rate;
}

} // namespace gr::nbplc::measure
