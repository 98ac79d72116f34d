#pragma once

#include <gnuradio/nbplc/frame.h>

#include <algorithm>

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

/// Finds and decodes the frames of one family. Their positions are in the view's samples.
class demodulator
{
public:
    virtual ~demodulator() = default;

    /// Goes as far as the view allows, and returns the first position that it still needs.
    virtual std::int64_t scan(const line_view& line, std::vector<decoded_frame>& frames) = 0;
};

} // namespace gr::nbplc::phy
