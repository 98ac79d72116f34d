// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/filter_bank.h"

#include "dsp/fft.h"
#include "dsp/lanes.h"
#include "dsp/workers.h"
#include "spec/units.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::nbplc::measure
{
namespace
{

// An impulse between two windows reads at most 0.48 dB low on the peak detector.
constexpr double windows_per_bandwidth = 4;
// Cutting the Gaussian here leaves its skirts below the rounding of a float.
constexpr double window_sigmas = 5;
// From this size on, an FFT is slower than slicing the spectrum first.
constexpr int smallest_sliced_size = 16384;
// With batches to spare, a worker that starts late or runs slowly holds up no other.
constexpr std::size_t batches_per_helper = 5;
// In bandwidths: how far a filter's response reaches, down to -130 dB.
constexpr double filter_reach = 3;
// So many channels on each side of the signal show whether there is any floor.
constexpr std::size_t channels_below = 24, channels_above = 48;
// The mains and its strong harmonics end here.
constexpr double hum_hz = 500;

bank_settings within_rate(bank_settings settings, double sample_rate)
{
    // A higher frequency cannot be told from its mirror image.
    settings.span.stop_hz = std::min(settings.span.stop_hz, sample_rate / 2 - settings.rbw_hz);
    return settings;
}

/// Scaled so that a sine's bin holds its r.m.s. value.
std::vector<float> gaussian_window(double sample_rate, double rbw_hz)
{
    const double sigma = sample_rate * std::sqrt(2 * std::log(2.0)) / (pi * rbw_hz);
    const int half = std::ceil(window_sigmas * sigma);
    const auto gaussian = [&](double n) { return std::exp(-n * n / (2 * sigma * sigma)); };
    std::vector<float> window(2 * half - 1);
    for (int n = 1 - half; n < half; ++n)
        window[n + half - 1] = gaussian(n) - gaussian(half);
    const double scale = std::sqrt(2.0) / std::accumulate(window.begin(), window.end(), 0.0);
    for (float& weight : window)
        weight *= scale;
    return window;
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
        if (first_bin(settings.span, bin_hz) * bin_hz - settings.span.start_hz <= step_hz / 2 &&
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
    if (!settings.signal.empty() && !settings.peak_only)
        d_readers.activity = make_activity_log();
    d_readers.kept.channels = d_shape.bins;
    // It is rounded so that each strip starts at a whole vector of channels.
    const int margin_bins = dsp::rounded_up(
        std::ceil(filter_reach * settings.rbw_hz * d_shape.size / d_decimator.output_rate()),
        dsp::most_lanes / 2);
    for (int worker = 0; worker < workers; ++worker) {
        auto spectrogram = is_sliced(d_shape.size) ? dsp::sliced_spectrogram(d_shape, margin_bins)
                                                   : dsp::direct_spectrogram(d_shape);
        d_batch_windows = spectrogram->batch_windows();
        d_workspaces.push_back({std::move(spectrogram), {}});
    }
    const auto strip_bins = d_workspaces[0].spectrogram->strip_bins();
    for (std::size_t k = 0; k < d_shape.bins; k += strip_bins)
        d_readers.strips.emplace_back(settings.band, std::min(strip_bins, d_shape.bins - k),
                                      d_shape.hop / d_decimator.output_rate(), settings.peak_only);
    d_turns = std::vector<std::atomic<std::size_t>>(d_readers.strips.size() + 1);
}

double filter_bank::channel_hz(std::size_t channel) const
{
    return (d_shape.first_bin + channel) * d_decimator.output_rate() / d_shape.size;
}

std::size_t filter_bank::channels_under(double hz) const
{
    return std::clamp<double>(std::ceil(hz / channel_step_hz()) - d_shape.first_bin, 0,
                              d_shape.bins);
}

activity_log filter_bank::make_activity_log() const
{
    const double first_hz = d_settings.signal.front().start_hz;
    const double last_hz = d_settings.signal.back().stop_hz;
    const double reach_hz = 2.4 * d_settings.rbw_hz;
    const auto under = channels_under(first_hz - reach_hz),
               over = channels_under(last_hz + reach_hz);
    std::vector<std::size_t> beside;
    for (std::size_t k = 0; k < std::min(d_shape.bins, over + channels_above); ++k)
        if (k >= over || k < std::min(under, channels_below))
            beside.push_back(k);
    return {d_shape.bins,
            {channels_under(first_hz), channels_under(gate_harmonics * last_hz)},
            beside,
            d_shape.hop / d_decimator.output_rate()};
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
    // Only full batches, so that rounding does not depend on how the stream is cut.
    if (whole_windows() >= d_batch_windows * (1 + batches_per_helper * (d_workspaces.size() - 1)))
        d_windows = full_batch_windows();
}

void filter_bank::batch_what_waits()
{
    drop_batches();
    d_windows = full_batch_windows();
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
        read_edge(edge, clearance, rate, d_shape, *d_workspaces[0].spectrogram, peaks);
    std::transform(peaks.begin(), peaks.end(), peaks.begin(), dbuv_from_power);
    return peaks;
}

void filter_bank::run_batch(std::size_t batch, int worker)
{
    run_windows(d_readers, d_workspaces[worker], batch, d_batch_windows);
}

void filter_bank::run_windows(readers& those, workspace& space, std::size_t batch,
                              std::size_t count)
{
    // Readers have a memory, so batches take turns. The one before is already under way.
    const auto in_turn = [batch](std::atomic<std::size_t>& turn, const auto& work) {
        dsp::wait_until([&] { return turn == batch; });
        work();
        ++turn;
    };
    const auto first = batch * d_batch_windows;
    std::vector<std::size_t> logged;
    for (std::size_t i = 0; those.activity && i < count; ++i) {
        const auto position = position_of(first + i);
        if (position / (d_shape.hop * d_decimator.factor()) % activity_log::steps_per_window == 0 &&
            (!d_period || position + window_inputs() <= d_period))
            logged.push_back(i);
    }
    space.logged.resize(std::max(space.logged.size(), logged.size() * d_shape.bins));
    const auto logged_row = [&](std::size_t i) { return &space.logged[i * d_shape.bins]; };
    std::vector<activity_log::places> sorted;

    space.spectrogram->load(d_samples.data() + first * d_shape.hop, count);
    for (std::size_t strip = 0; strip < those.strips.size(); ++strip) {
        const auto rows = space.spectrogram->strip(strip);
        const auto start = strip * space.spectrogram->strip_bins(), stop = start + rows.bins;
        // Until the windows can be sorted, their strips are gathered.
        const bool is_sorted = !sorted.empty();
        for (std::size_t i = 0; (!is_sorted || d_settings.keeps_windows) && i < logged.size(); ++i)
            std::copy_n(rows[logged[i]], rows.bins, logged_row(i) + start);
        in_turn(d_turns[strip], [&] {
            for (std::size_t i = 0; i < logged.size(); ++i) {
                if (is_sorted) {
                    those.activity->add(sorted[i], rows[logged[i]], start, rows.bins);
                } else if (stop >= those.activity->sorting_channels()) {
                    sorted.push_back(those.activity->sort(logged_row(i)));
                    those.activity->add(sorted[i], logged_row(i), 0, stop);
                }
            }
            detect(those.strips[strip], rows, first, count);
        });
    }
    in_turn(d_turns.back(), [&] {
        for (std::size_t i = 0; d_settings.keeps_windows && i < logged.size(); ++i)
            those.kept.add((position_of(first + logged[i]) + window_inputs() / 2) / d_sample_rate,
                           logged_row(i));
    });
}

void filter_bank::detect(detectors& strip, const dsp::power_rows& rows, std::size_t first,
                         std::size_t count) const
{
    std::size_t detected = 0;
    for (std::size_t i = 0; d_period && i < count; ++i) {
        if (position_of(first + i) % d_period + window_inputs() <= d_period) {
            strip.note_troughs(rows[i]);
        } else {
            // It is held under the peak of all that came before.
            strip.update(rows, std::exchange(detected, i), i);
            strip.confine(rows[i]);
        }
    }
    strip.update(rows, detected, count);
}

void filter_bank::run_remainder(readers& those)
{
    drop_batches();
    for (std::size_t done = 0; done < whole_windows(); done += d_batch_windows)
        run_windows(those, d_workspaces[0], done / d_batch_windows,
                    std::min(d_batch_windows, whole_windows() - done));
}

void filter_bank::interrupt(std::uint64_t position)
{
    run_remainder(d_readers);
    d_decimator.reset();
    d_samples.clear();
    d_position = position;
}

void filter_bank::restart()
{
    run_remainder(d_readers);
    d_windows = whole_windows();
    drop_batches();
    for (auto& strip : d_readers.strips)
        strip.restart();
    if (d_readers.activity)
        d_readers.activity->restart();
    d_head.clear();
}

bank_reading filter_bank::read(bool to_the_end, window_rows& kept)
{
    bank_reading readings;
    readings.name = d_settings.band.name;
    readings.rbw_hz = d_settings.rbw_hz;
    readings.span = d_settings.span;
    readings.window_seconds = window_inputs() / d_sample_rate;
    for (std::size_t k = 0; k < d_shape.bins; ++k)
        readings.frequency_hz.push_back(channel_hz(k));
    readings.first_in_span =
        first_bin(d_settings.span, d_decimator.output_rate() / d_shape.size) - d_shape.first_bin;
    readers so_far = d_readers;
    run_remainder(so_far);
    for (const auto& strip : so_far.strips)
        strip.read(readings);
    kept = std::move(so_far.kept);
    if (so_far.activity)
        readings.activity = so_far.activity->read();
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
