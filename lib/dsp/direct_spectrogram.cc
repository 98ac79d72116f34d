#include "dsp/spectrogram.h"

#include "dsp/fft.h"
#include "dsp/vectorise.h"
#include "spec/units.h"

namespace gr::nbplc::dsp
{
namespace
{

// Samples that a batch transforms: enough to be worth a thread, few enough for its cache.
constexpr int batch_samples = 1 << 16;

/// `direct` runs up from the first bin, and `mirror_end` is just past that bin's mirror image.
NBPLC_VECTORISED void unpack(const float* __restrict direct, const float* __restrict mirror_end,
                             const float* __restrict cosines, const float* __restrict sines,
                             std::ptrdiff_t bins, float* __restrict mirrored,
                             float* __restrict power)
{
    // Reversed float by float, which vectorises, so each pair has its imaginary part first.
    for (std::ptrdiff_t i = 0; i < 2 * bins; ++i)
        mirrored[i] = mirror_end[-1 - i];
    for (std::ptrdiff_t k = 0; k < bins; ++k) {
        const float even_re = direct[2 * k] + mirrored[2 * k + 1],
                    even_im = direct[2 * k + 1] - mirrored[2 * k];
        const float odd_re = direct[2 * k + 1] + mirrored[2 * k],
                    odd_im = mirrored[2 * k + 1] - direct[2 * k];
        const float re = even_re + cosines[k] * odd_re - sines[k] * odd_im;
        const float im = even_im + cosines[k] * odd_im + sines[k] * odd_re;
        power[k] = 0.25f * (re * re + im * im);
    }
}

/// FFTW's complex transforms are vectorised and its real ones hardly are. So the samples go in as
/// half as many complex ones, and only the wanted bins are sorted out, at twice the speed.
class direct : public spectrogram
{
public:
    explicit direct(const spectrogram_shape& shape)
        : d_shape(shape), d_half(shape.size / 2), d_cosines(shape.bins), d_sines(shape.bins),
          d_mirrored(2 * shape.bins)
    {
        // The inverse transform gives the conjugate of a real signal's spectrum, and so its power.
        for (std::size_t k = 0; k < shape.bins; ++k) {
            d_cosines[k] = std::cos(2 * pi * (shape.first_bin + k) / shape.size);
            d_sines[k] = std::sin(2 * pi * (shape.first_bin + k) / shape.size);
        }
    }

    std::size_t batch_windows() const override { return batch_samples / d_shape.size + 1; }

    void compute(const float* samples, std::size_t windows, float* powers) override
    {
        const auto* parts = reinterpret_cast<const float*>(d_half.out());
        for (std::size_t i = 0; i < windows; ++i) {
            multiply(samples + i * d_shape.hop, d_shape.window.data(), d_shape.window.size(),
                     reinterpret_cast<float*>(d_half.in()));
            d_half.execute();
            unpack(parts + 2 * d_shape.first_bin,
                   parts + 2 * (d_half.size() - d_shape.first_bin + 1), d_cosines.data(),
                   d_sines.data(), d_shape.bins, d_mirrored.data(), powers + i * d_shape.bins);
        }
    }

private:
    const spectrogram_shape& d_shape;
    complex_ifft d_half;
    volk::vector<float> d_cosines, d_sines, d_mirrored;
};

} // namespace

NBPLC_VECTORISED void multiply(const float* __restrict a, const float* __restrict b,
                               std::size_t count, float* __restrict out)
{
    for (std::size_t n = 0; n < count; ++n)
        out[n] = a[n] * b[n];
}

std::unique_ptr<spectrogram> direct_spectrogram(const spectrogram_shape& shape)
{
    return std::make_unique<direct>(shape);
}

} // namespace gr::nbplc::dsp
