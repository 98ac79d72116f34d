#pragma once

#include <volk/volk_alloc.hh>

#include <memory>

namespace gr::nbplc::dsp
{

/// Which windowed FFTs of a real signal are wanted, and which of their bins.
struct spectrogram_shape {
    int size; ///< even, and no less than the window
    std::size_t hop;
    volk::vector<float> window;  ///< odd in length
    std::size_t first_bin, bins; ///< strictly between 0 Hz and half the rate
};

/// Gives the power in those bins, a row for each window.
class spectrogram
{
public:
    virtual ~spectrogram() = default;

    /// The most windows that one call takes.
    virtual std::size_t batch_windows() const = 0;
    virtual void compute(const float* samples, std::size_t windows, float* powers) = 0;
};

/// One FFT a window.
std::unique_ptr<spectrogram> direct_spectrogram(const spectrogram_shape& shape);

/// For sizes that overflow the cache. Its rounding depends on how windows are batched.
/// The size is a multiple of slice_bins, the hop of their ratio, and the window a Gaussian whose
/// spectrum has died away within margin_bins.
constexpr int slice_bins = 1024;
std::unique_ptr<spectrogram> sliced_spectrogram(const spectrogram_shape& shape, int margin_bins);

/// Element by element. VOLK's kernel would check the alignment on each of many short calls.
void multiply(const float* a, const float* b, std::size_t count, float* out);

} // namespace gr::nbplc::dsp
