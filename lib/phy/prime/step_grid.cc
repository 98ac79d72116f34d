// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prime/step_grid.h"

#include "phy/prime/header_turns.h"

#include <numeric>

namespace gr::nbplc::phy::prime
{
namespace
{

constexpr int equaliser_passes = 3;
// A symbol with less than this share of the header's signal power is missing.
constexpr float least_present_share = 0.15f;

float mean_power(const cfloat* values)
{
    return std::accumulate(values, values + tones, 0.0f,
                           [](float sum, cfloat z) { return sum + std::norm(z); }) /
           tones;
}

/// Takes, for each tone, the sum of its steps with their data taken out.
std::vector<cfloat> turns_that_undo(const std::vector<cfloat>& sums)
{
    const cfloat common = unit(std::accumulate(sums.begin(), sums.end(), cfloat(1e-9f)));
    // An echo within the prefix ripples over ten tones or more, so neighbours are averaged.
    constexpr float kernel[]{1, 2, 3, 2, 1};
    std::vector<float> smooth(tones);
    float ripple = 1e-12f, roughness = 0;
    for (int c = 1; c < tones; ++c) {
        cfloat sum = 0;
        for (int i = -2; i <= 2; ++i)
            sum += c + i >= 1 && c + i < tones ? kernel[i + 2] * sums[c + i] : 0;
        smooth[c] = std::arg(sum * std::conj(common));
        ripple += smooth[c] * smooth[c];
        roughness += std::pow(std::arg(sums[c] * std::conj(common)) - smooth[c], 2);
    }
    // Noise alone leaves under a tenth of the roughness as ripple; so much is not corrected.
    const float trust = std::max(0.0f, 1 - 0.15f * roughness / ripple);
    std::vector<cfloat> turns(tones, 1);
    for (int c = 1; c < tones; ++c)
        turns[c] = std::conj(common) * std::polar(1.0f, -trust * smooth[c]);
    return turns;
}

} // namespace

step_grid::step_grid(const tone_mask& mask)
    : d_pilots_are_references(assumed::pilots_are_references(mask)),
      d_is_negated(mask.has_variant(variant::steps_negated)), d_turns(tones, 1), d_tones(tones),
      d_errors(tones)
{
}

step_grid::step_grid(const tone_mask& mask, const std::vector<cfloat>& values, int bits_per_tone)
    : step_grid(mask)
{
    d_payload_bits = bits_per_tone;
    const float size = usual_size(values);
    for (auto value = values.begin(); value != values.end(); value += tones) {
        std::transform(value, value + tones, d_tones.add_symbol(),
                       [size](cfloat z) { return z / size; });
        d_errors.add_symbol();
        if (d_tones.symbols() == header_symbols)
            equalise_header();
    }
    equalise_payload();
}

cfloat step_grid::step(int symbol, int c) const
{
    const int before = reference_tone(c, symbol < header_symbols, d_pilots_are_references);
    const cfloat turn = before == c - 1 ? d_turns[c] : d_turns[c] * d_turns[c - 1];
    return d_tones[symbol][c] * std::conj(d_tones[symbol][before]) * turn;
}

std::vector<cfloat> step_grid::residual_turns(int first, int last) const
{
    std::vector<cfloat> sums(tones);
    for (int symbol = first; symbol < last; ++symbol) {
        for (int c = 1; c < tones; ++c) {
            // Header pilots are BPSK too, so their steps count.
            const cfloat z = step(symbol, c);
            sums[c] += z * std::conj(nearest_point(z, bits_in(symbol))) /
                       std::max(1.0f, std::sqrt(std::norm(z)));
        }
    }
    return sums;
}

void step_grid::equalise()
{
    const auto turns = turns_that_undo(residual_turns(0, d_tones.symbols()));
    for (int c = 1; c < tones; ++c)
        d_turns[c] *= turns[c];
    decide();
}

void step_grid::equalise_header()
{
    equalise();
    d_stepwise_turns = d_turns;
    d_turns = d_header_turns = header_turns(d_tones);
    decide();
}

void step_grid::equalise_payload()
{
    // A strong, late echo can mislead header_turns(), so the plain reading does without it.
    if (d_tones.symbols() > header_symbols)
        d_turns = d_stepwise_turns;
    for (int pass = 0; pass < equaliser_passes && d_tones.symbols() > header_symbols; ++pass)
        equalise();
}

void step_grid::decide()
{
    for (int symbol = 0; symbol < d_tones.symbols(); ++symbol) {
        const cfloat* values = d_tones[symbol];
        for (int c = 1; c < tones; ++c) {
            const cfloat turned = values[c] * d_turns[c];
            const cfloat point = nearest_point(turned * std::conj(values[c - 1]), bits_in(symbol));
            d_errors[symbol][c] = std::norm(turned - values[c - 1] * point) / 2;
        }
        d_errors[symbol][0] = d_errors[symbol][1];
    }
}

fec::soft_bits step_grid::soft_bits(int first, int last) const
{
    const noise_map noise(d_errors);
    fec::soft_bits soft;
    for (int symbol = first; symbol < last; ++symbol) {
        const int bits = bits_in(symbol);
        for (int c = 1; c < tones; ++c) {
            if (!carries_data(symbol, c))
                continue;
            float word[3];
            const cfloat heard = d_is_negated ? std::conj(step(symbol, c)) : step(symbol, c);
            gray_soft_bits(heard / (noise.tone[c] * noise.symbol[symbol]), bits, word);
            for (int bit = bits; bit--;) // the first in time is the most significant
                soft.push_back(word[bit]);
        }
    }
    return soft;
}

bool step_grid::all_symbols_present() const
{
    // The quieter header symbol is the one that no impulse struck.
    const int cleaner = mean_power(d_tones[1]) < mean_power(d_tones[0]);
    const float noise = std::accumulate(d_errors[cleaner], d_errors[cleaner] + tones, 0.0f) / tones;
    const float least = noise + least_present_share * (mean_power(d_tones[cleaner]) - noise);
    for (int symbol = header_symbols; symbol < d_tones.symbols(); ++symbol)
        if (mean_power(d_tones[symbol]) < least)
            return false;
    return true;
}

} // namespace gr::nbplc::phy::prime
