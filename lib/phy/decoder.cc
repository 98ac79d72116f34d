// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/decoder.h"

#include "dsp/denormals.h"
#include "phy/families.h"
#include "spec/rates.h"

namespace gr::nbplc::phy
{

constexpr std::size_t slice_samples = 16384;
// Keeps the powers of FFT bins within a float.
constexpr float largest_sample = 1e12f;
// There is one for each frame, and far fewer frames than this are ever on their way.
constexpr std::size_t most_shifts_kept = 1024;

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

void decoder::note_shift(double hz)
{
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
    d_excision.process(d_filtered.data(), d_filtered.size(), d_line);
    d_filtered.clear();
}

void decoder::scan(bool final)
{
    line_view line{d_line.data(), d_line_first, d_line_first + std::int64_t(d_line.size()), final};
    if (final)
        line.end = std::clamp<std::int64_t>((d_position - d_line_origin) / d_rate_ratio + 1,
                                            line.first, line.end);
    const auto known = d_frames.size();
    const auto needed = std::clamp(d_demodulator->scan(line, d_frames), line.first, line.end);
    d_line.drop(needed - d_line_first);
    d_line_first = needed;
    for (auto frame = d_frames.begin() + known; frame != d_frames.end(); ++frame) {
        frame->start_sample =
            std::max(0LL, std::llround(d_line_origin + frame->start_sample * d_rate_ratio));
        frame->samples = std::llround(frame->samples * d_rate_ratio);
        // Half a preamble on, even a start that is a little out lies under the frame's own shift.
        const auto& ofdm = d_mask.plan().ofdm;
        const double half_preamble = ofdm.preamble_symbols * ofdm.fft_size / 2 * d_rate_ratio;
        if (frame->frequency_offset_hz)
            *frame->frequency_offset_hz += shift_at(frame->start_sample + half_preamble);
    }
}

} // namespace gr::nbplc::phy
