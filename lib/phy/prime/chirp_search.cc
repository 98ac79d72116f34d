// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prime/chirp_search.h"

#include "dsp/statistics.h"
#include "phy/prime/frame_format.h"

#include <numeric>

namespace gr::nbplc::phy::prime
{

constexpr int block_chirps = 8, hop_chirps = 6;
constexpr int decimation = 2;
// A peak must stand so far over the mean within half a chirp. Noise does about once a second,
// and a chirp at the limit of decoding reaches 45.
constexpr float least_peak = 12;
constexpr float impulse_crest = 4;
// Of a block's energy. In an interval with less, the filter's output is the transform's rounding.
constexpr double rounding_share = 1e-10;

chirp_search::chirp_search(const band_plan& plan)
    : d_chirp_samples(plan.ofdm.fft_size), d_forward(block_chirps * d_chirp_samples),
      d_inverse(d_forward.size() / decimation), d_first_bin(plan.first_tone * block_chirps),
      d_response(plan.tone_count() * block_chirps), d_likeness(d_inverse.size()),
      d_sums(d_inverse.size() + 1), d_energies(d_sums.size())
{
    for (int n = 0; n < d_chirp_samples; ++n)
        d_forward.in()[n] =
            std::cos(chirp_phase(plan, n / plan.ofdm.sample_rate_hz)) / d_forward.size();
    d_forward.execute();
    for (std::size_t i = 0; i < d_response.size(); ++i)
        d_response[i] = std::conj(d_forward.out()[d_first_bin + i]);
}

std::int64_t chirp_search::earliest_needed() const { return d_position - d_chirp_samples / 2; }

std::int64_t chirp_search::latest_needed() const { return earliest_needed() + d_forward.size(); }

void chirp_search::blank_impulses()
{
    float* samples = d_forward.in();
    float levels[block_chirps];
    for (int part = 0; part < block_chirps; ++part)
        levels[part] = dsp::robust_rms(samples + part * d_chirp_samples, d_chirp_samples);
    for (int part = 0; part < block_chirps; ++part) {
        // The louder neighbour counts, or the start of a frame would be taken for an impulse.
        const float limit =
            impulse_crest * std::max({levels[std::max(part - 1, 0)], levels[part],
                                      levels[std::min(part + 1, block_chirps - 1)]});
        for (int n = 0; n < d_chirp_samples; ++n, ++samples)
            *samples = std::abs(*samples) > limit ? 0 : *samples;
    }
}

// Each output is taken against the energy of the samples that it is made of. Otherwise the end of
// a strong frame would stand higher than the weak chirp behind it.
void chirp_search::measure_likeness()
{
    const int count = d_likeness.size(), span = d_chirp_samples / decimation;
    double energy = 0;
    const float* sample = d_forward.in();
    for (int n = 0; n < count; ++n, sample += decimation)
        d_energies[n + 1] = energy += std::inner_product(sample, sample + decimation, sample, 0.0f);
    const double least_energy = rounding_share * d_energies[count] + 1e-30;
    for (int n = 0; n + span <= count; ++n)
        d_likeness[n] = std::norm(d_inverse.out()[n]) /
                        float(d_energies[n + span] - d_energies[n] + least_energy);
    double sum = 0;
    for (int n = 0; n + span <= count; ++n)
        d_sums[n + 1] = sum += d_likeness[n];
}

std::vector<std::int64_t> chirp_search::step(const line_view& line)
{
    const auto first = earliest_needed();
    line.copy(first, d_forward.size(), d_forward.in());
    blank_impulses();
    d_forward.execute();
    for (std::size_t i = 0; i < d_response.size(); ++i)
        d_inverse.in()[i] = d_forward.out()[d_first_bin + i] * d_response[i];
    d_inverse.execute();
    measure_likeness();

    std::vector<std::int64_t> starts;
    const int reach = d_chirp_samples / 2 / decimation;
    for (int n = reach; n < reach + hop_chirps * d_chirp_samples / decimation; ++n) {
        const float* peak = &d_likeness[n];
        if (!(*peak * 2 * reach > least_peak * (d_sums[n + reach] - d_sums[n - reach])) ||
            std::max_element(peak - reach, peak + reach) != peak)
            continue;
        const double between = (peak[1] - peak[-1]) / (2 * (2 * peak[0] - peak[1] - peak[-1]));
        starts.push_back(first + std::lround((n + between) * decimation));
    }
    d_position += hop_chirps * d_chirp_samples;
    return starts;
}

} // namespace gr::nbplc::phy::prime
