// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/api.h>

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>

namespace gr::nbplc
{

/// Tells whether the recorder ran out of range: samples at its full scale, or piled up at the
/// highest or lowest value of the record.
class NBPLC_API clip_detector
{
public:
    explicit clip_detector(std::optional<double> full_scale) : d_full_scale(full_scale) {}

    void feed(const float* samples, std::size_t count);
    void restart() { *this = clip_detector(d_full_scale); }
    bool clipped() const;

private:
    /// The two highest values so far.
    struct extreme {
        float top = -INFINITY, second = -INFINITY;
        std::uint64_t top_count = 0, second_count = 0;
        // A repeating waveform reaches its top the same way each time; a clipped one does not.
        float first_approach = 0;
        std::uint64_t other_approaches = 0;
        std::uint64_t crests = 0, last_at_top = 0;

        void note(float value, float previous, std::uint64_t position);
        bool piled_up() const;
    };

    std::optional<double> d_full_scale;
    extreme d_high, d_low;
    float d_previous = 0;
    std::uint64_t d_position = 0;
};

} // namespace gr::nbplc
