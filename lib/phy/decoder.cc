// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/decoder.h"

#include "dsp/denormals.h"
#include "phy/families.h"
#include "spec/rates.h"
#include "spec/variant_names.h"

namespace gr::nbplc::phy
{

constexpr std::size_t slice_samples = 16384;
// Keeps the powers of FFT bins within a float.
constexpr float largest_sample = 1e12f;
// There is one for each frame, and far fewer frames than this are ever on their way.
constexpr std::size_t most_shifts_kept = 1024;
// A caller that wants them takes them after each feed, which holds far fewer.
constexpr std::size_t most_unread_kept = 1024;

std::unique_ptr<demodulator> make_demodulator(const tone_mask& mask)
{
    switch (mask.plan().family) {
    case family::g3:
        return g3::make_demodulator(mask);
    case family::prime:
        return prime::make_demodulator(mask);
    default:
        return ghnem::make_demodulator(mask);
    }
}

decoder::decoder(const tone_mask& mask, double sample_rate)
    : d_mask(mask), d_rate_ratio(rate_for_band(mask.plan(), sample_rate, highest_input_rate) /
                                 mask.plan().ofdm.sample_rate_hz),
      d_front_end(mask.plan(), sample_rate), d_excision(mask.plan().ofdm.fft_size, mask.live()),
      d_cleaned(slice_samples),
      // As long as the front end's filters, so that they give up a frame at either end.
      d_silence(2 * std::ceil(d_front_end.input_position(32)))
{
    start(0);
}

void decoder::start(std::int64_t position)
{
    d_front_end.reset();
    d_excision.reset();
    d_demodulator = make_demodulator(d_mask);
    if (!d_shifts.empty())
        d_demodulator->follow_carrier();
    else if (d_mask.has_variant(variant::inverted_spectrum))
        d_mirror.emplace(d_mask.plan());
    if (d_keeps_tones)
        d_demodulator->keep_tones();
    d_latest_start.reset();
    d_line.clear();
    d_line_first = 0;
    d_line_origin = position + d_front_end.input_position(0) - d_silence.size();
    d_position = position;
    filter(d_silence.data(), d_silence.size());
}

void decoder::feed(const float* samples, std::size_t count)
{
    const dsp::flush_denormals for_speed;
    for (std::size_t done = 0; done < count; done += slice_samples) {
        const auto slice = std::min(count - done, slice_samples);
        std::transform(samples + done, samples + done + slice, d_cleaned.begin(), [](float sample) {
            return std::abs(sample) <= largest_sample ? sample : 0;
        });
        filter(d_cleaned.data(), slice);
        scan(false);
    }
    d_position += count;
}

void decoder::keep_tones()
{
    d_keeps_tones = true;
    d_demodulator->keep_tones();
}

void decoder::note_shift(double hz)
{
    if (d_mirror) { // The search that found the shift has mirrored the band already.
        const std::vector<float> held_back(d_mirror->held_back());
        d_excision.process(held_back.data(), held_back.size(), d_line);
        d_mirror.reset();
    }
    d_demodulator->follow_carrier();
    d_shifts[d_position] = hz;
    if (d_shifts.size() > most_shifts_kept)
        d_shifts.erase(d_shifts.begin());
}

double decoder::shift_at(std::int64_t position) const
{
    const auto later = d_shifts.upper_bound(position);
    return later == d_shifts.begin() ? 0 : std::prev(later)->second;
}

void decoder::finish()
{
    const dsp::flush_denormals for_speed;
    filter(d_silence.data(), d_silence.size(), true);
    const std::vector<float> pause(d_excision.latency());
    d_excision.process(pause.data(), pause.size(), d_line);
    scan(true);
    start(d_position);
}

void decoder::break_off(std::int64_t next_position)
{
    const auto known = d_frames.size();
    finish();
    const auto is_cut = [&](const decoded_frame& frame) {
        return !frame.ok() && std::int64_t(frame.start_sample + frame.samples) > d_position;
    };
    d_frames.erase(std::remove_if(d_frames.begin() + known, d_frames.end(), is_cut),
                   d_frames.end());
    start(next_position);
}

void decoder::filter(const float* samples, std::size_t count, bool flush)
{
    d_front_end.process(samples, count, d_filtered, flush);
    if (d_mirror)
        d_mirror->process(d_filtered.data(), d_filtered.size(), d_mirrored);
    const auto& upright = d_mirror ? d_mirrored : d_filtered;
    d_excision.process(upright.data(), upright.size(), d_line);
    d_filtered.clear();
    d_mirrored.clear();
}

std::int64_t decoder::input_position(std::int64_t line_position) const
{
    return std::max(0LL, std::llround(d_line_origin + line_position * d_rate_ratio));
}

/// Counts each preamble once, and only when no later try can still read its frame.
void decoder::settle_unread(const line_view& line, std::int64_t needed, std::size_t known_frames)
{
    const int reach = d_demodulator->header_samples();
    const auto is_near = [&](std::int64_t a, std::int64_t b) {
        return std::abs(a - b) < reach / 2;
    };
    auto& waiting = d_demodulator->unread();
    for (auto frame = d_frames.begin() + known_frames; frame != d_frames.end(); ++frame) {
        const auto is_its = [&](auto& each) {
            return is_near(each.start_sample, frame->start_sample);
        };
        waiting.erase(std::remove_if(waiting.begin(), waiting.end(), is_its), waiting.end());
    }
    auto next = waiting.begin();
    for (; next != waiting.end() && (line.final || next->start_sample + reach < needed); ++next) {
        const auto start = next->start_sample;
        const bool is_cut_off = start + reach > line.end;
        if (is_cut_off || (d_latest_start && is_near(start, *d_latest_start)))
            continue;
        d_latest_start = start;
        d_unread.emplace_back(std::move(*next)).start_sample = input_position(start);
    }
    waiting.erase(waiting.begin(), next);
    if (d_frames.size() > known_frames)
        d_latest_start = d_frames.back().start_sample;
    if (d_unread.size() > most_unread_kept)
        d_unread.erase(d_unread.begin(), d_unread.end() - most_unread_kept / 2);
}

void decoder::scan(bool final)
{
    line_view line{d_line.data(), d_line_first, d_line_first + std::int64_t(d_line.size()), final};
    if (final)
        line.end = std::clamp<std::int64_t>((d_position - d_line_origin) / d_rate_ratio + 1,
                                            line.first, line.end);
    const auto known = d_frames.size();
    const auto needed = std::clamp(d_demodulator->scan(line, d_frames), line.first, line.end);
    settle_unread(line, needed, known);
    d_line.drop(needed - d_line_first);
    d_line_first = needed;
    for (auto frame = d_frames.begin() + known; frame != d_frames.end(); ++frame) {
        frame->start_sample = input_position(frame->start_sample);
        frame->samples = std::llround(frame->samples * d_rate_ratio);
        // Half a preamble on, even a start that is a little out lies under the frame's own shift.
        const auto& ofdm = d_mask.plan().ofdm;
        const double half_preamble = ofdm.preamble_symbols * ofdm.fft_size / 2 * d_rate_ratio;
        if (frame->frequency_offset_hz)
            *frame->frequency_offset_hz += shift_at(frame->start_sample + half_preamble);
    }
}

} // namespace gr::nbplc::phy
