// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <memory>
#include <vector>

namespace gr::nbplc::dsp
{

/// Which windowed FFTs of a signal are wanted, and which of their bins.
struct spectrogram_shape {
    int size; ///< even, and no less than the window
    std::size_t hop;
    std::vector<float> window;   ///< odd in length
    std::size_t first_bin, bins; ///< strictly between 0 Hz and half the rate
    bool is_complex = false;     ///< the samples are pairs of floats, and bins go up to the rate
};

/// Rows may be read up to a multiple of this many bins. What lies past their end is finite.
constexpr std::size_t row_multiple = 64;

/// The power in some neighbouring bins, a row for each window.
struct power_rows {
    float* first;
    std::size_t stride, bins;

    float* operator[](std::size_t window) const { return first + window * stride; }
};

/// Works on a batch of windows, and gives their bins in strips that stay in the cache.
class spectrogram
{
public:
    virtual ~spectrogram() = default;

    /// The most windows of a batch.
    virtual std::size_t batch_windows() const = 0;
    /// The last strip may have fewer.
    virtual std::size_t strip_bins() const = 0;

    virtual void load(const float* samples, std::size_t windows) = 0;
    /// The rows last until the next call.
    virtual power_rows strip(std::size_t number) = 0;
};

/// One FFT a window, and one strip. The size is a multiple of 16 with no prime factor over 5. A
/// batch of 0 windows is one that suits the cache.
std::unique_ptr<spectrogram> direct_spectrogram(const spectrogram_shape& shape,
                                                std::size_t batch_windows = 0);

/// For real signals, and sizes that overflow the cache. Its rounding depends on how windows are
/// batched. The size is a multiple of slice_bins, the hop of their ratio, and the window a Gaussian
/// whose spectrum has died away within margin_bins.
constexpr int slice_bins = 1024;
std::unique_ptr<spectrogram> sliced_spectrogram(const spectrogram_shape& shape, int margin_bins);

} // namespace gr::nbplc::dsp
