// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/spectrogram.h"

#include "dsp/fft.h"
#include "dsp/lanes.h"

#include <algorithm>

namespace gr::nbplc::dsp
{
namespace
{

// A batch spans so many times the size. More wastes less on overlap, but outgrows the cache.
constexpr int batch_sizes = 5;
// The small FFTs of so many bins stay in the first-level cache. Fewer would waste more on margins.
constexpr int fewest_slice_bins = 256;

/// A slow sample stands for as many fast ones as there are slices, and the hop must be whole ones.
int bins_of_a_slice(const spectrogram_shape& shape)
{
    int bins = fewest_slice_bins;
    while (shape.hop % (shape.size / bins) != 0)
        bins *= 2;
    return bins;
}

/// One long FFT takes a whole batch. Each slice of its spectrum then becomes a slow complex signal,
/// whose small FFTs give the same bins as the large ones would. A slice needs no taper, because
/// the bins near its edges are not used, and nothing outside the batch is needed.
class sliced : public spectrogram
{
public:
    sliced(const spectrogram_shape& shape, int margin_bins)
        : d_shape(shape), d_bins(bins_of_a_slice(shape)), d_margin(margin_bins),
          d_factor(shape.size / d_bins), d_whole(batch_sizes * shape.size),
          d_slice(batch_sizes * d_bins),
          // The window's middle must fall on a slow sample, so the batch is moved up by a little.
          d_shift((d_factor - shape.window.size() / 2 % d_factor) % d_factor)
    {
        spectrogram_shape slow{
            d_bins, shape.hop / d_factor, {}, std::size_t(margin_bins), strip_bins(), true};
        for (std::size_t n = 0; n < d_shift + shape.window.size(); n += d_factor)
            slow.window.push_back(
                n < d_shift ? 0 : shape.window[n - d_shift] * d_factor / d_whole.size());
        d_slow = direct_spectrogram(slow, batch_windows());
    }

    std::size_t batch_windows() const override
    {
        const auto fitting = (d_whole.size() - d_shift - d_shape.window.size()) / d_shape.hop + 1;
        // A last vector that is mostly empty costs more than its windows do in the next batch.
        const auto width = with_widest_lanes([](std::size_t lanes) { return lanes; });
        return fitting % width < width / 2 ? fitting - fitting % width : fitting;
    }

    std::size_t strip_bins() const override { return d_bins - 2 * d_margin; }

    void load(const float* samples, std::size_t windows) override
    {
        d_windows = windows;
        const auto count = (windows - 1) * d_shape.hop + d_shape.window.size();
        std::fill(std::copy_n(samples, count, d_whole.in() + d_shift),
                  d_whole.in() + d_whole.size(), 0.0f);
        d_whole.execute();
    }

    power_rows strip(std::size_t number) override
    {
        const auto first = number * strip_bins();
        const long lowest = (long(d_shape.first_bin + first) - d_margin) * batch_sizes;
        if (lowest >= 0 && lowest + d_slice.size() <= d_whole.size() / 2)
            std::copy_n(d_whole.out() + lowest, d_slice.size(), d_slice.in());
        else
            for (long i = 0; i < d_slice.size(); ++i)
                d_slice.in()[i] = bin(lowest + i);
        d_slice.execute();
        d_slow->load(reinterpret_cast<const float*>(d_slice.out()), d_windows);
        auto rows = d_slow->strip(0);
        rows.bins = std::min(rows.bins, d_shape.bins - first);
        return rows;
    }

private:
    /// A real signal's spectrum goes on beyond both ends, mirrored.
    cfloat bin(long index) const
    {
        const long half = d_whole.size() / 2;
        if (index >= 0 && index <= half)
            return d_whole.out()[index];
        return std::conj(d_whole.out()[index < 0 ? -index : 2 * half - index]);
    }

    const spectrogram_shape& d_shape;
    const int d_bins;
    const long d_margin;
    const std::size_t d_factor;
    real_fft d_whole;
    complex_ifft d_slice;
    const std::size_t d_shift;
    std::unique_ptr<spectrogram> d_slow;
    std::size_t d_windows = 0;
};

} // namespace

std::unique_ptr<spectrogram> sliced_spectrogram(const spectrogram_shape& shape, int margin_bins)
{
    return std::make_unique<sliced>(shape, margin_bins);
}

} // namespace gr::nbplc::dsp
