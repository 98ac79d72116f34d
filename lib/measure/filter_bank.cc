// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/filter_bank.h"

#include "dsp/fft.h"
#include "dsp/lanes.h"
#include "dsp/workers.h"
#include "measure/resolution_filter.h"
#include "spec/units.h"

#include <algorithm>
#include <utility>

namespace gr::nbplc::measure
{
namespace
{

// An impulse between two windows reads at most 0.48 dB low on the peak detector.
constexpr double windows_per_bandwidth = 4;
// Windows overlap, and one in so many holds nearly all that they tell of a mean.
constexpr std::size_t sorted_one_in = 4;
// From this size on, an FFT is slower than slicing the spectrum first.
constexpr int smallest_sliced_size = 16384;
// With batches to spare, a worker that starts late or runs slowly holds up no other.
constexpr std::size_t batches_per_helper = 5;
// In bandwidths: how far a filter's response reaches, down to -130 dB.
constexpr double filter_reach = 3;
// The mains and its strong harmonics end here.
constexpr double hum_hz = 500;

bank_settings within_rate(bank_settings settings, double sample_rate)
{
    // A higher frequency cannot be told from its mirror image.
    settings.span.stop_hz = std::min(settings.span.stop_hz, sample_rate / 2 - settings.rbw_hz);
    return settings;
}

std::size_t first_bin(const frequency_range& span, double bin_hz)
{
    return std::ceil(span.start_hz / bin_hz - 1e-9);
}

std::size_t last_bin(const frequency_range& span, double bin_hz)
{
    return std::floor(span.stop_hz / bin_hz + 1e-9);
}

bool is_sliced(int size) { return size > smallest_sliced_size; }

/// The first quick size whose channels come within half a step of both ends of the span.
int choose_fft_size(double sample_rate, const bank_settings& settings)
{
    const double step_hz = channel_step * settings.rbw_hz;
    for (int size = std::ceil(sample_rate / step_hz);; ++size) {
        // Factors of two make the quickest passes.
        size = is_sliced(size) ? dsp::fast_fft_size(size, dsp::slice_bins, 7)
                               : dsp::fast_fft_size(size, size > 128 ? 64 : 16);
        const double bin_hz = sample_rate / size;
        const bool goes_on_below = settings.lowest_hz < settings.span.start_hz;
        if ((goes_on_below ||
             first_bin(settings.span, bin_hz) * bin_hz - settings.span.start_hz <= step_hz / 2) &&
            settings.span.stop_hz - last_bin(settings.span, bin_hz) * bin_hz <= step_hz / 2)
            return size;
    }
}

dsp::spectrogram_shape shape_for(double sample_rate, const bank_settings& settings)
{
    const int size = choose_fft_size(sample_rate, settings);
    const std::size_t stride = is_sliced(size) ? size / dsp::slice_bins : 1;
    const std::size_t strides =
        std::max(1.0, sample_rate / (windows_per_bandwidth * settings.rbw_hz * stride));
    const auto first =
        first_bin({std::min(settings.span.start_hz, settings.lowest_hz), 0}, sample_rate / size);
    return {size, strides * stride, gaussian_window(sample_rate, settings.rbw_hz), first,
            last_bin(settings.span, sample_rate / size) + 1 - first};
}

} // namespace

bool filter_bank::fits(double sample_rate, const bank_settings& settings)
{
    return within_rate(settings, sample_rate).span.width_hz() >= settings.rbw_hz * channel_step;
}

filter_bank::filter_bank(double sample_rate, const bank_settings& settings, std::uint64_t period,
                         int workers)
    : d_sample_rate(sample_rate), d_settings(within_rate(settings, sample_rate)), d_period(period),
      d_decimator(sample_rate, d_settings.span.stop_hz + 2 * settings.rbw_hz),
      d_shape(shape_for(d_decimator.output_rate(), d_settings))
{
    // It is rounded so that each strip starts at a whole vector of channels.
    const int margin_bins = dsp::rounded_up(
        std::ceil(filter_reach * settings.rbw_hz * d_shape.size / d_decimator.output_rate()),
        dsp::most_lanes / 2);
    for (int worker = 0; worker < workers; ++worker) {
        auto spectrogram = is_sliced(d_shape.size) ? dsp::sliced_spectrogram(d_shape, margin_bins)
                                                   : dsp::direct_spectrogram(d_shape);
        d_batch_windows = spectrogram->batch_windows();
        d_spectrograms.push_back(std::move(spectrogram));
    }
    const auto strip_bins = d_spectrograms[0]->strip_bins();
    for (std::size_t k = 0; k < d_shape.bins; k += strip_bins)
        d_strips.push_back({{settings.band, std::min(strip_bins, d_shape.bins - k),
                             d_shape.hop / d_decimator.output_rate(), settings.peak_only},
                            {}});
    d_turns = std::vector<std::atomic<std::size_t>>(d_strips.size());
}

void filter_bank::sort_by(const traffic& heard)
{
    if (d_settings.signal.empty() || d_settings.peak_only)
        return;
    d_traffic = &heard;
    for (auto& each : d_strips)
        each.activity.emplace(d_settings.band, each.detectors.channels(),
                              sorted_one_in * d_shape.hop / d_decimator.output_rate(),
                              d_settings.gates_senders);
}

double filter_bank::asks_from_seconds() const
{
    return d_traffic ? d_position / d_sample_rate : INFINITY;
}

double filter_bank::channel_hz(std::size_t channel) const
{
    return (d_shape.first_bin + channel) * d_decimator.output_rate() / d_shape.size;
}

std::uint64_t filter_bank::window_inputs() const
{
    return (d_shape.window.size() - 1) * d_decimator.factor() + d_decimator.span();
}

std::size_t filter_bank::whole_windows() const
{
    return d_samples.size() < d_shape.window.size()
               ? 0
               : (d_samples.size() - d_shape.window.size()) / d_shape.hop + 1;
}

std::size_t filter_bank::decided_windows() const
{
    // Only the first round of a record that repeats is sorted, and the traffic ends with it.
    if (!d_traffic || (d_period && position_of(whole_windows()) + window_inputs() > d_period))
        return whole_windows();
    const double room = d_traffic->decided_seconds() * d_sample_rate - d_position - window_inputs();
    return std::clamp<double>(room / (d_shape.hop * d_decimator.factor()), 0, whole_windows());
}

std::uint64_t filter_bank::position_of(std::size_t window) const
{
    return d_position + window * d_shape.hop * d_decimator.factor();
}

void filter_bank::drop_batches()
{
    d_samples.drop(d_windows * d_shape.hop);
    d_position = position_of(d_windows);
    d_windows = 0;
    std::fill(d_turns.begin(), d_turns.end(), 0);
}

void filter_bank::take(const float* samples, std::size_t count)
{
    if (d_period && d_period < window_inputs())
        return;
    drop_batches();
    d_decimator.process(samples, count, d_samples);
    keep_edges();
}

void filter_bank::make_batches(bool eager)
{
    drop_batches();
    const auto enough = eager ? 1 : 1 + batches_per_helper * (d_spectrograms.size() - 1);
    // Only full batches, so that rounding does not depend on how the stream is cut.
    if (const auto batches = decided_windows() / d_batch_windows; batches >= enough)
        d_windows = batches * d_batch_windows;
}

void filter_bank::follow_the_traffic()
{
    for (auto& each : d_strips)
        if (each.activity)
            each.activity->follow(*d_traffic);
}

std::vector<float> filter_bank::edge_before(std::size_t end) const
{
    const auto last = std::make_reverse_iterator(d_samples.data() + end);
    return {last, last + std::min(end, edge_samples())};
}

void filter_bank::keep_edges()
{
    if (d_settings.signal.empty())
        return;
    if (d_position == 0 && d_head.size() < edge_samples())
        d_head.assign(d_samples.data(),
                      d_samples.data() + std::min(d_samples.size(), edge_samples()));
    if (d_period && d_tail.empty() && d_position + d_decimator.span() <= d_period) {
        const auto end = (d_period - d_position - d_decimator.span()) / d_decimator.factor() + 1;
        if (end <= d_samples.size())
            d_tail = edge_before(end);
    }
}

std::vector<float> filter_bank::read_edges(bool to_the_end)
{
    const double rate = d_decimator.output_rate();
    std::vector<double> clearance;
    for (std::size_t k = 0; k < d_shape.bins; ++k) {
        double nearest_hz = channel_hz(k) - hum_hz;
        for (const auto& [start_hz, stop_hz] : d_settings.signal)
            nearest_hz =
                std::min(nearest_hz, std::max(start_hz - channel_hz(k), channel_hz(k) - stop_hz));
        clearance.push_back(nearest_hz / rate);
    }
    std::vector<float> peaks(d_shape.bins, 1e-30f);
    for (const auto& edge :
         {d_head, to_the_end && !d_period ? edge_before(d_samples.size()) : d_tail})
        read_edge(edge, clearance, rate, d_shape, *d_spectrograms[0], peaks);
    std::transform(peaks.begin(), peaks.end(), peaks.begin(), dbuv_from_power);
    return peaks;
}

void filter_bank::run_batch(std::size_t batch, int worker)
{
    run_windows(d_strips, *d_spectrograms[worker], batch, d_batch_windows);
}

std::vector<moment> filter_bank::moments_of(std::size_t first_sorted, std::size_t end) const
{
    const double reach_seconds = window_inputs() / 2 / d_sample_rate;
    std::vector<moment> moments;
    for (auto window = first_sorted; d_traffic && window < end; window += sorted_one_in) {
        if (d_period && position_of(window) + window_inputs() > d_period)
            break;
        const double seconds = position_of(window) / d_sample_rate + reach_seconds;
        moments.push_back(d_traffic->at(seconds, reach_seconds));
        moments.back().loudness = d_traffic->loudness_around(seconds, reach_seconds);
    }
    return moments;
}

void filter_bank::run_windows(std::vector<strip>& strips, dsp::spectrogram& spectrogram,
                              std::size_t batch, std::size_t count)
{
    const auto first = batch * d_batch_windows;
    const auto number = position_of(first) / (d_shape.hop * d_decimator.factor());
    const auto skipped = dsp::rounded_up(number, sorted_one_in) - number;
    const auto moments = moments_of(first + skipped, first + count);

    spectrogram.load(d_samples.data() + first * d_shape.hop, count);
    for (std::size_t n = 0; n < strips.size(); ++n) {
        const auto rows = spectrogram.strip(n);
        // Detectors have a memory, so batches take turns. The one before is already under way.
        dsp::wait_until([&] { return d_turns[n] == batch; });
        if (!moments.empty())
            strips[n].activity->add(moments,
                                    {rows[skipped], sorted_one_in * rows.stride, rows.bins});
        detect(strips[n].detectors, rows, first, count);
        ++d_turns[n];
    }
}

void filter_bank::detect(detectors& of_a_strip, const dsp::power_rows& rows, std::size_t first,
                         std::size_t count) const
{
    std::size_t detected = 0;
    for (std::size_t i = 0; d_period && i < count; ++i) {
        if (position_of(first + i) % d_period + window_inputs() <= d_period) {
            of_a_strip.note_troughs(rows[i]);
        } else {
            // It is held under the peak of all that came before.
            of_a_strip.update(rows, std::exchange(detected, i), i);
            of_a_strip.confine(rows[i]);
        }
    }
    of_a_strip.update(rows, detected, count);
}

void filter_bank::run_remainder(std::vector<strip>& strips)
{
    drop_batches();
    for (std::size_t done = 0; done < whole_windows(); done += d_batch_windows)
        run_windows(strips, *d_spectrograms[0], done / d_batch_windows,
                    std::min(d_batch_windows, whole_windows() - done));
}

void filter_bank::interrupt(std::uint64_t position)
{
    run_remainder(d_strips);
    d_decimator.reset();
    d_samples.clear();
    d_position = position;
}

void filter_bank::restart()
{
    run_remainder(d_strips);
    d_windows = whole_windows();
    drop_batches();
    for (auto& each : d_strips) {
        each.detectors.restart();
        if (each.activity)
            each.activity->restart();
    }
    d_head.clear();
}

bank_reading filter_bank::read(bool to_the_end)
{
    bank_reading readings;
    readings.name = d_settings.band.name;
    readings.rbw_hz = d_settings.rbw_hz;
    readings.span = d_settings.span;
    readings.window_seconds = window_inputs() / d_sample_rate;
    for (std::size_t k = 0; k < d_shape.bins; ++k)
        readings.frequency_hz.push_back(channel_hz(k));
    const auto& hz = readings.frequency_hz;
    const double half_step_hz = channel_step * d_settings.rbw_hz / 2;
    readings.first_in_span =
        std::upper_bound(hz.begin() + 1, hz.end(), d_settings.span.start_hz + half_step_hz) -
        hz.begin() - 1;
    auto so_far = d_strips;
    run_remainder(so_far);
    const auto summary = d_traffic ? d_traffic->read() : traffic_summary{};
    for (auto& each : so_far) {
        each.detectors.read(readings);
        if (each.activity)
            readings.activity.append(each.activity->finish(*d_traffic, summary));
    }
    if (auto& frames = readings.activity.frames;
        d_traffic && readings.measured() && !frames.windows)
        frames = {std::max(1.0, so_far[0].detectors.steps() / double(sorted_one_in)),
                  as_volts(readings.mean_dbuv), as_volts(readings.rms_dbuv),
                  as_volts(readings.peak_dbuv)};
    if (!d_settings.signal.empty())
        readings.edge_peak_dbuv = read_edges(to_the_end);
    return readings;
}

trace bank_reading::within_span() const
{
    trace part = *this;
    part.frequency_hz.erase(part.frequency_hz.begin(), part.frequency_hz.begin() + first_in_span);
    for (auto* values : {&part.peak_dbuv, &part.quasi_peak_dbuv, &part.average_dbuv, &part.rms_dbuv,
                         &part.mean_dbuv, &part.correction_db})
        values->erase(values->begin(), values->begin() + first_in_span);
    return part;
}

} // namespace gr::nbplc::measure
