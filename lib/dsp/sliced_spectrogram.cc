#include "dsp/spectrogram.h"

#include "dsp/fft.h"
#include "dsp/vectorise.h"

#include <algorithm>

namespace gr::nbplc::dsp
{
namespace
{

// A batch spans so many times the size. More wastes less on overlap, but outgrows the cache.
constexpr int batch_sizes = 4;

NBPLC_VECTORISED void square(const float* __restrict pairs, std::size_t count,
                             float* __restrict power)
{
    for (std::size_t k = 0; k < count; ++k)
        power[k] = pairs[2 * k] * pairs[2 * k] + pairs[2 * k + 1] * pairs[2 * k + 1];
}

/// One long FFT takes a whole batch. Each slice of its spectrum then becomes a slow complex signal,
/// whose small FFTs give the same bins as the large ones would. A slice needs no taper, because
/// the bins near its edges are not used, and nothing outside the batch is needed.
class sliced : public spectrogram
{
public:
    sliced(const spectrogram_shape& shape, int margin_bins)
        : d_shape(shape), d_margin(margin_bins), d_factor(shape.size / slice_bins),
          d_whole(batch_sizes * shape.size), d_slice(batch_sizes * slice_bins), d_bins(slice_bins),
          // The window's middle must fall on a slow sample, so the batch is moved up by a little.
          d_shift((d_factor - shape.window.size() / 2 % d_factor) % d_factor)
    {
        for (std::size_t n = 0; n < d_shift + shape.window.size(); n += d_factor) {
            const float weight =
                n < d_shift ? 0 : shape.window[n - d_shift] * d_factor / d_whole.size();
            d_window.insert(d_window.end(), 2, weight);
        }
    }

    std::size_t batch_windows() const override
    {
        return (d_whole.size() - d_shift - d_shape.window.size()) / d_shape.hop + 1;
    }

    void compute(const float* samples, std::size_t windows, float* powers) override
    {
        const auto count = (windows - 1) * d_shape.hop + d_shape.window.size();
        std::fill(std::copy_n(samples, count, d_whole.in() + d_shift),
                  d_whole.in() + d_whole.size(), 0.0f);
        d_whole.execute();
        const std::size_t usable = slice_bins - 2 * d_margin;
        for (std::size_t done = 0; done < d_shape.bins; done += usable) {
            const auto bins = std::min(usable, d_shape.bins - done);
            // Both small transforms are inverse ones, so the slice goes in mirrored and conjugated.
            const long lowest = (long(d_shape.first_bin + done) - d_margin) * batch_sizes;
            for (long i = 0; i < d_slice.size(); ++i)
                d_slice.in()[-i & (d_slice.size() - 1)] = std::conj(bin(lowest + i));
            d_slice.execute();
            for (std::size_t i = 0; i < windows; ++i) {
                multiply(reinterpret_cast<const float*>(d_slice.out() + i * d_shape.hop / d_factor),
                         d_window.data(), d_window.size(), reinterpret_cast<float*>(d_bins.in()));
                d_bins.execute();
                square(reinterpret_cast<const float*>(d_bins.out() + d_margin), bins,
                       powers + i * d_shape.bins + done);
            }
        }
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
    const long d_margin;
    const std::size_t d_factor;
    real_fft d_whole;
    complex_ifft d_slice, d_bins;
    const std::size_t d_shift;
    volk::vector<float> d_window; // each weight twice, for I and Q
};

} // namespace

std::unique_ptr<spectrogram> sliced_spectrogram(const spectrogram_shape& shape, int margin_bins)
{
    return std::make_unique<sliced>(shape, margin_bins);
}

} // namespace gr::nbplc::dsp
