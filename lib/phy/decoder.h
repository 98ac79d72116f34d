// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/band_mirror.h"
#include "dsp/carrier_excision.h"
#include "dsp/front_end.h"
#include "phy/demodulator.h"

#include <map>

namespace gr::nbplc::phy
{

/// From samples at any rate to frames.
class decoder
{
public:
    /// Throws std::invalid_argument if the rate cannot hold the band.
    decoder(const tone_mask& mask, double sample_rate);

    /// Samples that are not finite count as silence.
    void feed(const float* samples, std::size_t count);
    /// The next samples came through radios, and have been shifted down by so much.
    void note_shift(double hz);
    /// The stream ends here. Whatever is fed later starts afresh.
    void finish();
    /// Likewise, but it goes on at this sample number. A frame that the cut has damaged is dropped,
    /// since its sender is not to blame.
    void break_off(std::int64_t next_position);

    /// Frames found so far, for the caller to take.
    std::vector<decoded_frame>& frames() { return d_frames; }
    /// Likewise the clear preambles whose headers failed. Only the latest are kept.
    std::vector<unread_preamble>& unread() { return d_unread; }
    void keep_tones();

private:
    void start(std::int64_t position);
    void filter(const float* samples, std::size_t count, bool flush = false);
    void scan(bool final);
    void settle_unread(const line_view& line, std::int64_t needed, std::size_t known_frames);
    std::int64_t input_position(std::int64_t line_position) const;
    double shift_at(std::int64_t position) const;

    tone_mask d_mask;
    double d_rate_ratio; // input samples for each of the plan's
    dsp::front_end d_front_end;
    std::optional<dsp::band_mirror> d_mirror;
    dsp::carrier_excision d_excision;
    std::unique_ptr<demodulator> d_demodulator;
    std::vector<float> d_cleaned, d_silence;
    dsp::sample_queue<float> d_filtered, d_mirrored, d_line;
    std::int64_t d_line_first = 0;
    double d_line_origin = 0;                // the input position of the line's sample 0
    std::int64_t d_position = 0;             // of the next input
    std::map<std::int64_t, double> d_shifts; // in Hz, by the position where each starts
    std::vector<decoded_frame> d_frames;
    std::vector<unread_preamble> d_unread;
    std::optional<std::int64_t> d_latest_start; // on the line, of a frame or an unread preamble
    bool d_keeps_tones = false;
};

} // namespace gr::nbplc::phy
