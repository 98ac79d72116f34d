// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/spectrogram.h"

#include "dsp/lane_fft.h"
#include "dsp/lanes.h"
#include "spec/units.h"

#include <volk/volk_alloc.hh>

#include <algorithm>

namespace gr::nbplc::dsp
{
namespace
{

// Samples that a batch transforms: enough to be worth a thread, few enough for its cache.
constexpr int batch_samples = 1 << 16;

/// Each lane of a vector takes one window. A real signal goes in as half as many complex samples,
/// and only the wanted bins are sorted out afterwards.
class direct : public spectrogram
{
public:
    direct(const spectrogram_shape& shape, std::size_t batch_windows)
        : d_is_complex(shape.is_complex), d_floats(d_is_complex ? 2 : 1),
          d_hop(d_floats * shape.hop), d_window(d_floats * shape.window.size()),
          d_first_bin(shape.first_bin), d_bins(shape.bins), d_batch_windows(batch_windows),
          d_phase_stride(rounded_up(batch_windows, most_lanes) +
                         rounded_up(d_window / d_hop, most_lanes)),
          // Rows that lie a power of two apart would evict each other from the cache.
          d_row_stride(rounded_up(d_bins, row_multiple) + most_lanes),
          d_plan(d_floats * shape.size / 2), d_samples(d_hop * d_phase_stride + most_lanes),
          d_phases(rounded_up(d_hop, most_lanes) * d_phase_stride),
          d_points(d_plan.size + 2 * most_lanes),
          d_powers(rounded_up(batch_windows, most_lanes) * d_row_stride)
    {
        for (int place = 0; place < 2 * d_plan.size; ++place) {
            const std::size_t n = 2 * d_plan.sample_at(place / 2) + place % 2;
            // Sorting out a real signal's bins doubles them.
            d_taps.push_back(n < d_window ? tap{int(n % d_hop * d_phase_stride + n / d_hop),
                                                shape.window[n / d_floats] * d_floats / 2}
                                          : tap{});
        }
        for (std::size_t bin = 0; !d_is_complex && bin < d_first_bin + d_bins + most_lanes; ++bin)
            d_turns.emplace_back(std::polar(1.0, -2 * pi * bin / shape.size));
    }

    std::size_t batch_windows() const override { return d_batch_windows; }
    std::size_t strip_bins() const override { return d_bins; }

    void load(const float* samples, std::size_t windows) override
    {
        d_windows = windows;
        std::copy_n(samples, (windows - 1) * d_hop + d_window, d_samples.begin());
    }

    power_rows strip(std::size_t) override
    {
        with_widest_lanes([&](auto width) {
            deal(width);
            for (std::size_t first = 0; first < d_windows; first += width)
                transform(width, first);
        });
        return {d_powers.data(), d_row_stride, d_bins};
    }

private:
    struct tap {
        int place; ///< in d_phases
        float weight;
    };

    struct alignas(most_lanes * sizeof(float)) widest_point {
        float parts[2 * most_lanes];
    };

    template <std::size_t Width>
    [[gnu::always_inline]] void deal(lane_count<Width>)
    {
        const std::size_t hop = d_hop, stride = d_phase_stride;
        for (std::size_t phase = 0; phase < hop; phase += Width) {
            for (std::size_t n = 0; n < d_windows + d_window / hop; n += Width) {
                typename lane_count<Width>::lanes square[Width];
#pragma GCC unroll 16
                for (std::size_t i = 0; i < Width; ++i)
                    load_lanes(square[i], &d_samples[(n + i) * hop + phase]);
                store_transposed(square, &d_phases[phase * stride + n], stride);
            }
        }
    }

    template <std::size_t Width>
    [[gnu::always_inline]] void transform(lane_count<Width>, std::size_t first_window)
    {
        using lanes = typename lane_count<Width>::lanes;
        using point = typename lane_fft<lanes>::point;
        auto* points = reinterpret_cast<point*>(&d_points[most_lanes]);
        const auto windowed = [taps = d_taps.data(), phases = &d_phases[first_window]](int n) {
            lanes re, im;
            load_lanes(re, phases + taps[2 * n].place);
            load_lanes(im, phases + taps[2 * n + 1].place);
            return point{re * taps[2 * n].weight, im * taps[2 * n + 1].weight};
        };
        lane_fft<lanes>::run(d_plan, windowed, points);

        const auto write_rows =
            [&, stride = d_row_stride](const auto& value) __attribute__((always_inline)) {
                for (std::size_t k = 0; k < d_bins; k += Width) {
                    lanes powers[Width];
#pragma GCC unroll 16
                    for (std::size_t i = 0; i < Width; ++i) {
                        const point x = value(d_first_bin + k + i);
                        powers[i] = x.re * x.re + x.im * x.im;
                    }
                    store_transposed(powers, &d_powers[first_window * stride + k], stride);
                }
            };
        if (d_is_complex)
            return write_rows([points](std::size_t bin) { return points[bin]; });
        write_rows([points, end = points + d_plan.size, turns = d_turns.data()](std::size_t bin) {
            const point x = points[bin], mirror{(end - bin)->re, -(end - bin)->im};
            const point gap = x - mirror;
            return x + mirror + gap.over_i() * turns[bin].real() + gap * turns[bin].imag();
        });
    }

    const bool d_is_complex;
    const std::size_t d_floats; // in a sample
    const std::size_t d_hop, d_window, d_first_bin, d_bins, d_batch_windows;
    const std::size_t d_phase_stride, d_row_stride;
    const lane_fft_plan d_plan;
    std::vector<tap> d_taps;
    std::vector<std::complex<float>> d_turns;
    std::vector<float> d_samples;
    // The samples dealt into a row for each place in a hop. There, the same sample of successive
    // windows lies side by side, and loads as one vector.
    volk::vector<float> d_phases;
    std::vector<widest_point> d_points; // with room on both sides for a last vector of bins
    volk::vector<float> d_powers;
    std::size_t d_windows = 0;
};

} // namespace

std::unique_ptr<spectrogram> direct_spectrogram(const spectrogram_shape& shape,
                                                std::size_t batch_windows)
{
    return std::make_unique<direct>(
        shape, batch_windows ? batch_windows : rounded_up(batch_samples / shape.size, most_lanes));
}

} // namespace gr::nbplc::dsp
