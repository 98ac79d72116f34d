// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/filter_bank.h"

#include <algorithm>
#include <cmath>

namespace gr::nbplc::measure
{

// The fade is the integral of a Gaussian. Sigma times the distance must reach this for 60 dB.
constexpr double least_sigma_cycles = 0.6;
constexpr double fade_sigmas = 3;
// A recorder's own filters disturb the first microseconds of a record.
constexpr double shortest_sigma_seconds = 20e-6;
// The longest fade ends a third of the way to the first whole window's middle.
constexpr double longest_sigma_share = 1.0 / 30;

void read_edge(const std::vector<float>& samples, const std::vector<double>& clearance,
               double sample_rate, const dsp::spectrogram_shape& shape,
               dsp::spectrogram& spectrogram, std::vector<float>& peak_powers)
{
    const std::size_t half = shape.window.size() / 2;
    if (samples.size() <= half)
        return;
    const std::size_t windows = (half + samples.size() - shape.window.size()) / shape.hop + 1;
    const double longest = longest_sigma_share * shape.window.size();
    const double shortest = shortest_sigma_seconds * sample_rate;
    std::vector<float> faded(half + samples.size());
    for (double sigma = longest; sigma >= shortest; sigma /= 2) {
        const auto suits = [&](std::size_t k) {
            // Within a signal, its own splatter changes nothing.
            const double wanted = clearance[k] > 0 ? least_sigma_cycles / clearance[k] : 0;
            return (wanted <= sigma || sigma == longest) &&
                   (wanted > sigma / 2 || sigma / 2 < shortest);
        };
        std::copy(samples.begin(), samples.end(), faded.begin() + half);
        for (std::size_t n = 0; n < std::min<double>(samples.size(), 3 * fade_sigmas * sigma); ++n)
            faded[half + n] *= std::erfc((fade_sigmas - n / sigma) / std::sqrt(2.0)) / 2;
        for (std::size_t done = 0; done < windows; done += spectrogram.batch_windows()) {
            const auto batch = std::min(spectrogram.batch_windows(), windows - done);
            spectrogram.load(&faded[done * shape.hop], batch);
            for (std::size_t k = 0, strip = 0; k < shape.bins; ++strip) {
                const auto rows = spectrogram.strip(strip);
                for (std::size_t bin = 0; bin < rows.bins; ++bin, ++k) {
                    if (!suits(k))
                        continue;
                    for (std::size_t i = 0; i < batch; ++i)
                        peak_powers[k] = std::max(peak_powers[k], rows[i][bin]);
                }
            }
        }
    }
}

} // namespace gr::nbplc::measure
