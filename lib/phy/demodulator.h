// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/frame.h>

#include <algorithm>
#include <memory>

namespace gr::nbplc::phy
{

/// The samples at hand, at the plan's own rate. Positions count from the start of the stream.
struct line_view {
    const float* samples;
    std::int64_t first, end;
    bool final; ///< the stream ends at `end`

    /// Whether everything before this position is here, or never will be.
    bool reaches(double position) const { return final || position <= end; }

    /// What is not at hand reads as silence.
    void copy(std::int64_t from, std::int64_t count, float* out) const
    {
        const auto start = std::clamp(first, from, from + count);
        const auto stop = std::clamp(end, start, from + count);
        std::fill(out, out + (start - from), 0.0f);
        if (start < stop)
            std::copy(samples + (start - first), samples + (stop - first), out + (start - from));
        std::fill(out + (stop - from), out + count, 0.0f);
    }
};

/// A header whose check holds.
struct header_sighting {
    std::int64_t start, samples; ///< of the whole frame
    float agreement;             ///< of the soft bits with the header: 1 if exact
    double offset_hz;            ///< by which its tones lie too high
};

/// Finds and decodes the frames of one family. Their positions are in the view's samples.
class demodulator
{
public:
    virtual ~demodulator() = default;

    /// Goes as far as the view allows, and returns the first position that it still needs.
    virtual std::int64_t scan(const line_view& line, std::vector<decoded_frame>& frames) = 0;
    /// Reads no payload. The view is an excerpt from position 0, apart from any other.
    virtual std::optional<header_sighting> find_header(const line_view& excerpt) = 0;
    /// From the start of a frame to the end of its header.
    virtual int header_samples() const = 0;

    /// From now on the samples come through radios, so every tone may be off by the same few hertz.
    void follow_carrier() { d_follows_carrier = true; }
    /// From now on frames and unread preambles have their tones.
    void keep_tones() { d_keeps_tones = true; }
    /// Clear preambles whose header failed, for the caller to take. One may be listed twice, and a
    /// later try may still read its frame.
    std::vector<unread_preamble>& unread() { return d_unread; }

protected:
    bool d_follows_carrier = false, d_keeps_tones = false;
    std::vector<unread_preamble> d_unread;
};

std::unique_ptr<demodulator> make_demodulator(const tone_mask& mask);

} // namespace gr::nbplc::phy
