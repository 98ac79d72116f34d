// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/preamble_search.h"

#include "dsp/statistics.h"

#include <utility>

namespace gr::nbplc::phy
{

// So many blocks always lie wholly inside the eight repeats, with one to spare for a modem's AGC.
constexpr int compared_blocks = 6;
// The best run of blocks ends within this many of the change of sign.
constexpr int blocks_to_sign_change = 3;
// Noise gives each tone a coherence of 1/6, with this standard deviation.
constexpr float noise_deviation = 0.141f;
// The two sides of the change must each match the template this well, against the repeats.
constexpr float least_match = 0.35f;
// Two findings within so many samples give the same header.
constexpr int same_place = 8;
// No preamble ends within so many periods of another's change of sign.
constexpr int shortest_frame = 10;

preamble_search::preamble_search(const tone_mask& mask, const dsp::tone_values& table)
    : d_live(mask.live()), d_size(mask.plan().ofdm.fft_size),
      d_threshold(
          std::clamp(1.0f / compared_blocks + 6 * noise_deviation / std::sqrt(float(d_live.size())),
                     0.3f, 0.6f)),
      d_fft(d_size), d_ifft(d_size), d_blocks(d_live.size(), compared_blocks), d_sum(d_live.size()),
      d_energy(d_live.size())
{
    if (!table.empty())
        d_matcher.emplace(mask, table);
}

void preamble_search::skip_to(std::int64_t position, bool heard)
{
    d_block_count = 0;
    d_best = 0;
    if (!heard)
        return;
    d_heard_until = d_reported + shortest_frame * d_size;
    if (position > d_position && d_matcher)
        d_matcher->restart();
    d_position = std::max(d_position, position);
}

void preamble_search::restart()
{
    skip_to(0, false);
    d_position = d_reported = d_heard_until = 0;
    d_matched_end.reset();
    if (d_matcher)
        d_matcher->restart();
}

std::int64_t preamble_search::earliest_needed() const
{
    return d_position - preamble_matcher::history * d_size;
}

std::optional<std::int64_t> preamble_search::next(const line_view& line)
{
    while (d_position < line.end && line.reaches(d_position + 4 * d_size)) {
        const float coherence = add_block(line);
        if (coherence > std::max(d_threshold, d_best)) {
            d_best = coherence;
            d_best_end = d_position;
            d_best_sum = d_sum;
        } else if (d_best > 0 && d_position >= d_best_end + 2 * d_size) {
            d_best = 0;
            if (const auto change = find_sign_change(line))
                return d_reported = *change;
        }
        if (const auto end = std::exchange(d_matched_end, {}); end > d_heard_until) {
            const auto change = d_matcher->sign_change(line, d_fft);
            if (change > d_heard_until && std::abs(change - d_reported) > same_place)
                return d_reported = change;
        }
    }
    return std::nullopt;
}

// Returns how alike the latest blocks are, from 0 to 1, with every tone counting the same.
float preamble_search::add_block(const line_view& line)
{
    const int tones = d_live.size();
    line.copy(d_position, d_size, d_fft.in());
    d_fft.execute();
    d_position += d_size;
    auto* block = d_blocks[d_block_count++ % compared_blocks];
    float energy = 1e-30f;
    for (int k = 0; k < tones; ++k) {
        block[k] = d_fft.out()[d_live[k]];
        energy += std::norm(block[k]);
    }
    const float scale = 1 / std::sqrt(energy);
    for (int k = 0; k < tones; ++k)
        block[k] *= scale;
    if (d_matcher)
        if (const auto end = d_matcher->add(block, energy, d_position))
            d_matched_end = end;
    if (d_block_count < compared_blocks)
        return 0;

    std::fill(d_sum.begin(), d_sum.end(), 0);
    std::fill(d_energy.begin(), d_energy.end(), 1e-20f);
    for (int j = 0; j < compared_blocks; ++j) {
        for (int k = 0; k < tones; ++k) {
            d_sum[k] += d_blocks[j][k];
            d_energy[k] += std::norm(d_blocks[j][k]);
        }
    }
    float coherence = 0;
#pragma omp simd reduction(+ : coherence)
    for (int k = 0; k < tones; ++k)
        coherence += std::norm(d_sum[k]) / d_energy[k];
    return coherence / (compared_blocks * tones);
}

std::optional<std::int64_t> preamble_search::find_sign_change(const line_view& line)
{
    // The template is the repeated symbol, with any tone that stands out turned down.
    std::vector<float> powers;
    for (auto sum : d_best_sum)
        powers.push_back(std::norm(sum) + 1e-20f);
    const float strong = 2 * dsp::quantile(powers, 0.75);
    d_ifft.clear_input();
    for (std::size_t k = 0; k < d_live.size(); ++k)
        d_ifft.in()[d_live[k]] = d_best_sum[k] * std::min(1.0f, strong / powers[k]);
    d_ifft.execute();

    constexpr int before = 4, after = blocks_to_sign_change + 1;
    const auto first = d_best_end - before * d_size;
    std::vector<float> sums((before + after) * d_size + 1);
    line.copy(first, sums.size() - 1, &sums[1]);
    const float limit = 3 * dsp::robust_rms(&sums[1], before * d_size);
    for (std::size_t n = 1; n < sums.size(); ++n)
        sums[n] =
            sums[n - 1] + std::clamp(sums[n], -limit, limit) * d_ifft.out()[(n - 1) & (d_size - 1)];

    int change = 0;
    float best = 0;
    for (int n = (before - 1) * d_size; n < int(sums.size()) - d_size; ++n)
        if (const float score = 2 * sums[n] - sums[n - d_size] - sums[n + d_size]; score > best)
            best = score, change = n;
    const float wanted = least_match * sums[(before - 1) * d_size] / (before - 1);
    if (!change || !(wanted > 0) || sums[change] - sums[change - d_size] < wanted ||
        sums[change] - sums[change + d_size] < wanted)
        return std::nullopt;
    return first + change;
}

} // namespace gr::nbplc::phy
