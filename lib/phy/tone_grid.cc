// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/tone_grid.h"

#include "dsp/statistics.h"

#include <numeric>

namespace gr::nbplc::phy
{
namespace
{

// Tones are scaled to about 1, so this is 60 dB down. Less noise need not be told apart.
constexpr float least_mean_error = 1e-6f;

float chance_factor(int averaged) { return 1 + 3 / std::sqrt(float(averaged)); }

std::vector<float> tone_means(const grid<float>& errors, const std::vector<float>& symbol_factors)
{
    std::vector<float> means(errors.tones(), least_mean_error);
    for (int i = 0; i < errors.symbols(); ++i) {
        const float weight = 1 / (symbol_factors[i] * errors.symbols());
        for (int k = 0; k < errors.tones(); ++k)
            means[k] += weight * errors[i][k];
    }
    return means;
}

} // namespace

float usual_size(const std::vector<dsp::cfloat>& values)
{
    std::vector<float> sizes;
    for (const auto value : values)
        sizes.push_back(std::abs(value));
    return dsp::quantile(std::move(sizes), 0.75) + 1e-18f;
}

noise_map::noise_map(const grid<float>& errors) : symbol(errors.symbols(), 1)
{
    auto weights = tone_means(errors, symbol);
    const float first_guess = dsp::median(weights);
    for (float& weight : weights)
        weight = 1 / std::max(weight, first_guess);
    for (int i = 0; i < errors.symbols(); ++i)
        symbol[i] = 1e-3f + std::inner_product(weights.begin(), weights.end(), errors[i], 0.0f);
    const float usual_symbol = dsp::quantile(symbol, 0.3) * chance_factor(errors.tones());
    for (float& factor : symbol)
        factor = std::max(1.0f, factor / usual_symbol);

    tone = tone_means(errors, symbol);
    const float usual_tone = dsp::median(tone);
    for (float& power : tone)
        power = std::max(usual_tone, power / chance_factor(errors.symbols()));
}

} // namespace gr::nbplc::phy
