// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/retuner.h"

#include "spec/checks.h"
#include "spec/units.h"
#include "spec/variant_names.h"

#include <stdexcept>

namespace gr::nbplc::tuning
{
namespace
{

// Short slices stay in the cache.
constexpr std::size_t retuned_slice = 1 << 14;
// The sideband receivers' filters reach so far beyond their spans, the search's with its margin.
constexpr double filter_room_hz = 25e3;
// Under this there is no room for a line between the filter's slopes.
constexpr double lowest_line_rate = 70e3;

bool is_power_of_two(double ratio)
{
    return std::abs(std::log2(ratio) - std::round(std::log2(ratio))) < 1e-9;
}

double line_rate_of(double sample_rate, const radio_input_options& options)
{
    if (!options.line_rate) {
        const auto span = dsp::reachable_span(sample_rate, options.centre_hz, options.top_hz);
        return dsp::sideband_output_rate(sample_rate, span.stop_hz);
    }
    const double asked = *options.line_rate;
    if (asked >= lowest_line_rate && asked <= 1024 * sample_rate &&
        is_power_of_two(asked / sample_rate))
        return asked;
    const double near = std::clamp(asked, lowest_line_rate, 1024 * sample_rate);
    throw std::invalid_argument(
        "the line's rate must be the radio's times or divided by a power of two, such as " +
        format_rate(sample_rate * std::exp2(std::ceil(std::log2(near / sample_rate)))) + ", not " +
        format_rate(asked));
}

frequency_range span_of(double sample_rate, const radio_input_options& options)
{
    const double top_hz =
        std::min(options.top_hz, dsp::sideband_top_hz(line_rate_of(sample_rate, options)));
    return dsp::reachable_span(sample_rate, options.centre_hz, top_hz, options.max_offset_hz);
}

/// The search is dear at a high rate, so it lowers that by a power of two where it can.
dsp::decimator decimator_for(double sample_rate, const radio_input_options& options)
{
    ensure(options.max_offset_hz >= 0 && options.max_offset_hz <= most_offset_hz,
           "the search for an offset reaches from 0 to {}", format_hz(most_offset_hz));
    if (options.max_offset_hz == 0)
        return {sample_rate, sample_rate, 1};
    ensure(options.mask.has_value(), "the search for an offset needs a tone mask");
    const auto& plan = options.mask->plan();
    if (options.max_offset_hz > largest_offset(plan, sample_rate, options.centre_hz))
        throw std::invalid_argument("complex samples at " + format_rate(sample_rate) +
                                    " do not hold the band of " + plan.name + " with " +
                                    format_hz(options.max_offset_hz) + " to each side");
    const auto span = span_of(sample_rate, options);
    const double farthest_hz =
        std::max(options.centre_hz - span.start_hz,
                 std::max(span.stop_hz, plan.last_hz()) - options.centre_hz) +
        options.max_offset_hz + filter_room_hz;
    const auto largest = dsp::decimator::largest_factor(sample_rate, farthest_hz);
    const std::size_t factor = dsp::next_power_of_two(largest + 1) / 2;
    return {sample_rate, farthest_hz, factor};
}

} // namespace

retuner::retuner(double sample_rate, const radio_input_options& options)
    : d_sample_rate(sample_rate), d_in_phase(decimator_for(sample_rate, options)),
      d_quadrature(d_in_phase),
      d_receiver(d_in_phase.output_rate(), options.centre_hz, span_of(sample_rate, options),
                 line_rate_of(sample_rate, options), options.volts_per_unit)
{
    d_conjugates = options.mask && options.mask->has_variant(variant::swapped_iq);
    if (options.max_offset_hz == 0)
        return;
    // Without a search, the frame receiver mirrors the band itself.
    if (options.mask->has_variant(variant::inverted_spectrum)) {
        const auto& plan = options.mask->plan();
        d_conjugates = !d_conjugates;
        d_back_to_place.emplace((plan.first_hz() + plan.last_hz() - 2 * options.centre_hz) /
                                sample_rate);
    }
    d_correction.emplace(d_in_phase.output_rate());
    d_search = std::make_unique<offset_search>(*options.mask, d_in_phase.output_rate(),
                                               options.centre_hz, options.max_offset_hz);
    d_receiver.set_offset(options.offset_hz.value_or(0));
}

double retuner::start_seconds() const
{
    return d_in_phase.delay() / d_sample_rate + d_receiver.start_seconds();
}

std::size_t retuner::outputs_pending() const
{
    const std::size_t held = d_held.size() + (d_correction ? d_correction->latency() : 0);
    return d_receiver.block_outputs() + held * output_rate() / d_in_phase.output_rate();
}

void retuner::process(const cfloat* samples, std::size_t count, dsp::sample_queue<float>& output)
{
    samples = upright(samples, count);
    if (!d_search)
        return d_receiver.process(samples, count, output);
    for (std::size_t done = 0; done < count; done += retuned_slice) {
        auto slice = std::min(count - done, retuned_slice);
        const cfloat* slower = decimated(samples + done, slice);
        search(slower, slice, false);
        release(d_search->searched_seconds(), output);
    }
}

void retuner::flush(dsp::sample_queue<float>& output)
{
    if (d_search) {
        search(nullptr, 0, true);
        d_search->flush(d_placements);
        release(INFINITY, output);
    }
    const auto before = output.size();
    d_receiver.flush(output);
    d_outputs += output.size() - before;
    d_outputs_at_flush = d_outputs;
    d_converted = 0;
    d_in_phase.reset();
    d_quadrature.reset();
}

const cfloat* retuner::upright(const cfloat* samples, std::size_t count)
{
    if (!d_conjugates && !d_back_to_place)
        return samples;
    d_upright.assign(samples, samples + count);
    if (d_conjugates)
        for (auto& sample : d_upright)
            sample = std::conj(sample);
    if (d_back_to_place)
        d_back_to_place->shift(d_upright.data(), count, d_upright.data());
    return d_upright.data();
}

/// Changes the count to that of the samples that it returns.
const cfloat* retuner::decimated(const cfloat* samples, std::size_t& count)
{
    if (d_in_phase.factor() == 1)
        return samples;
    d_part.resize(count);
    std::transform(samples, samples + count, d_part.begin(), [](cfloat z) { return z.real(); });
    d_in_phase.process(d_part.data(), count, d_decimated_i);
    std::transform(samples, samples + count, d_part.begin(), [](cfloat z) { return z.imag(); });
    d_quadrature.process(d_part.data(), count, d_decimated_q);
    count = d_decimated_i.size();
    d_decimated.resize(count);
    for (std::size_t n = 0; n < count; ++n)
        d_decimated[n] = {d_decimated_i.data()[n], d_decimated_q.data()[n]};
    d_decimated_i.clear();
    d_decimated_q.clear();
    return d_decimated.data();
}

void retuner::search(const cfloat* samples, std::size_t count, bool final)
{
    const auto known = d_held.size();
    d_correction->process(samples, count, d_held, final);
    d_search->process(d_held.data() + known, d_held.size() - known, d_placements);
}

void retuner::search_as(retuner&& other)
{
    d_conjugates = other.d_conjugates;
    d_back_to_place = other.d_back_to_place;
    if (!d_search)
        return;
    d_search->flush(d_placements);
    d_search = std::move(other.d_search);
    d_search->start_at((d_converted + d_held.size()) / d_in_phase.output_rate());
}

void retuner::release(double until_seconds, dsp::sample_queue<float>& output)
{
    auto next = d_placements.begin();
    for (; next != d_placements.end() && next->seconds <= until_seconds; ++next) {
        convert_held(next->seconds, output);
        d_receiver.set_offset(next->offset_hz);
        const double seconds = d_converted / d_in_phase.output_rate() - d_receiver.start_seconds();
        const std::uint64_t position = d_outputs_at_flush + std::max(0.0, seconds) * output_rate();
        d_shifts.push_back({std::max(position, d_outputs), next->offset_hz, next->power});
    }
    d_placements.erase(d_placements.begin(), next);
    convert_held(until_seconds, output);
}

void retuner::convert_held(double until_seconds, dsp::sample_queue<float>& output)
{
    const double due = std::floor(until_seconds * d_in_phase.output_rate()) - d_converted;
    const std::size_t count = std::clamp<double>(due, 0, d_held.size());
    const auto before = output.size();
    d_receiver.process(d_held.data(), count, output);
    d_outputs += output.size() - before;
    d_held.drop(count);
    d_converted += count;
}

} // namespace gr::nbplc::tuning

namespace gr::nbplc
{

double largest_offset(const band_plan& plan, double sample_rate, double centre_hz)
{
    const double farthest_hz = std::max(centre_hz - plan.first_hz(), plan.last_hz() - centre_hz);
    return dsp::sideband_reach_hz(sample_rate) - farthest_hz - plan.spacing_hz();
}

} // namespace gr::nbplc
