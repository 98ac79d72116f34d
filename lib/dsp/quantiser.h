// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

namespace gr::nbplc::dsp
{

/// Scales one of I and Q to a radio's sample type, limiting rather than wrapping.
class quantiser
{
public:
    void set_full_scale(double volts) { d_full_scale = volts; }

    std::uint64_t clipped() const { return d_clipped; }
    float peak() const { return d_peak; }

    /// Writes every `stride`th element of the output.
    template <typename Sample>
    void convert(const float* in, std::size_t count, Sample* out, std::size_t stride)
    {
        survey(in, count);
        // On a 32-bit sound card, gr-audio wraps 1.0 to the most negative code.
        constexpr float most =
            std::is_integral_v<Sample> ? std::numeric_limits<Sample>::max() : 1 - 0x1p-24f;
        const float scale = most / d_full_scale;
        int error = d_error;
        for (std::size_t n = 0; n < count; ++n) {
            const float wanted =
                std::isnan(in[n]) ? 0 : std::min(most, std::max(-most, in[n] * scale));
            if constexpr (sizeof(Sample) == 1) {
                // White 8-bit noise would lie over EN 50065-1's lowest limit. Carrying each error
                // into the next sample moves it to where the radio's filter takes it out.
                // In fixed point, each sample waits only a few cycles for the one before.
                const int sum = error + int(wanted * (1 << fraction_bits));
                const int whole = (sum + (1 << (fraction_bits - 1))) >> fraction_bits;
                error = sum - whole * (1 << fraction_bits);
                out[n * stride] = std::clamp<int>(whole, -most, most);
            } else {
                out[n * stride] = std::is_integral_v<Sample> ? rounded(wanted) : wanted;
            }
        }
        d_error = error;
    }

private:
    static constexpr int fraction_bits = 20;

    /// The sum has no bits left for a fraction.
    static float rounded(float value) { return value + 12582912.0f - 12582912.0f; }

    void survey(const float* in, std::size_t count)
    {
        float peak = d_peak;
        unsigned over = 0;
#pragma omp simd reduction(max : peak) reduction(+ : over)
        for (std::size_t n = 0; n < count; ++n) {
            peak = std::abs(in[n]) > peak ? std::abs(in[n]) : peak;
            over += !(std::abs(in[n]) <= d_full_scale);
        }
        d_peak = peak;
        d_clipped += over;
    }

    float d_full_scale = 1, d_peak = 0;
    int d_error = 0;
    std::uint64_t d_clipped = 0;
};

} // namespace gr::nbplc::dsp
