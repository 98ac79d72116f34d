// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/preamble_finder.h"

#include "dsp/statistics.h"
#include "spec/units.h"
#include "tuning/preamble_fit.h"

#include <array>
#include <numeric>
#include <utility>

namespace gr::nbplc::tuning
{
namespace
{

// So many FFT intervals always lie wholly inside the eight repeats.
constexpr int whole_repeats = syncp_symbols - 1, repeat_pairs = whole_repeats - 1;
// The band is tried at places that lie this share of its width apart.
constexpr int places_per_band = 8;
// Noise has a mean strength of 1, and passes this about once a second. The weakest frame that
// decodes has 30 on CENELEC A, and 15 on CENELEC B.
constexpr float least_repeat_strength = 8.5;
// A place this far under the whole counts for little. It holds an image or a filter's skirt.
constexpr float faint_place_db = -20;
// A preamble's band must be lit by so many deviations more than noise or data are by chance. A
// clear one's tones go this share of the way from chance to fully lit, which they do from about 2
// dB.
constexpr float least_lit_deviations = 3.5f, clear_lit_share = 0.6f;
// Over this, fewer than two repeats count, and one alone lights every bin.
constexpr float highest_chance = 0.6f;
// A preamble's strength falls under this share of its best once it is past. A carrier's does not.
constexpr float ended_share = 0.5f;
// The strongest run of intervals may hold only two repeats, so it tells the preamble's start to
// within so many. With its own length, the preamble then lies somewhere in the intervals examined.
constexpr int uncertain_intervals = 6, examined_intervals = 22;
// So many of those have been looked at when the preamble is reported.
constexpr int seen_intervals = uncertain_intervals + 2 * whole_repeats;
// Repeats are read from so far into them, which allows for the error of the start that was found.
constexpr double repeat_lead = 0.25;
// A bin this far under the usual tone is half lit. An image or a filter's skirt lies lower.
constexpr float half_lit_db = -17;

/// From one repeat to the next, an offset turns every tone by the same angle. So the repeats are
/// alike but for that angle, whose fraction of a turn is the offset's fraction of a bin.
class repeat_finder : public preamble_finder
{
public:
    repeat_finder(const tone_mask& mask, const search_layout& layout)
        : d_layout(layout), d_size(layout.fft_size), d_bins(layout.last_bin - layout.first_bin + 1),
          d_band_bins(mask.plan().tone_count()), d_live_tones(mask.live().size()),
          d_preamble_symbols(mask.plan().ofdm.preamble_symbols), d_fft(d_size),
          d_seen(d_bins, seen_intervals), d_product_sums(d_bins + 1), d_power_sums(d_bins + 1)
    {
        const int step = std::max(1, d_band_bins / places_per_band);
        for (int first = layout.reach_tones % step; first + d_band_bins <= d_bins; first += step)
            d_places.push_back({first});
    }

    int step_samples() const override { return d_size; }
    int report_delay() const override { return (2 * whole_repeats + 1) * d_size; }
    int uncertainty() const override { return uncertain_intervals * d_size; }

    std::optional<std::int64_t> look(const phy::line_view& signal, std::int64_t position) override
    {
        signal.copy(position, d_size, d_fft.in());
        d_fft.execute();
        const auto now = strongest_repeat(position + d_size);
        if (now.strength > std::max(least_repeat_strength, d_best.strength))
            d_best = now;
        if (!d_best.strength || now.end < d_best.end + whole_repeats * d_size)
            return std::nullopt;
        const auto best = std::exchange(d_best, {});
        if (now.strength > std::max(least_repeat_strength, ended_share * best.strength))
            return std::nullopt;
        return best.end - whole_repeats * d_size - d_size / 2;
    }

    std::optional<tone_profile> examine(excerpt& piece) override
    {
        const auto intervals = intervals_of(piece);
        const int first_bin = strongest_place(intervals);
        phy::tone_grid band(d_band_bins, examined_intervals);
        for (int j = 0; j < examined_intervals; ++j)
            std::copy_n(intervals[j] + first_bin, d_band_bins, band[j]);
        const auto fit = fit_preamble(band, d_preamble_symbols);
        const auto [steady, total, chance] = add_repeats(piece, fit, first_bin);
        if (chance > highest_chance)
            return std::nullopt;

        const float usual = dsp::quantile(steady, 1 - 0.5 * d_live_tones / d_bins);
        tone_profile profile{fit.fraction, std::vector<float>(d_layout.first_bin), usual, false};
        const float floor = usual * power_from_db(half_lit_db) + 1e-30f;
        for (int k = 0; k < d_bins; ++k)
            profile.lit.push_back(steady[k] / (total[k] + floor));

        float most_lit = 0;
        for (const auto& each : d_places) {
            const auto first = profile.lit.begin() + d_layout.first_bin + each.first;
            most_lit = std::max(most_lit, std::accumulate(first, first + d_band_bins, 0.0f));
        }
        const float deviation = chance * std::sqrt(d_band_bins * (1 - chance) / (1 + chance));
        const float excess = most_lit - chance * d_band_bins;
        profile.clear = excess > clear_lit_share * (1 - chance) * d_live_tones;
        if (!profile.clear && !(excess > least_lit_deviations * deviation))
            return std::nullopt;
        return profile;
    }

    void restart() override
    {
        d_seen = phy::tone_grid(d_bins, seen_intervals);
        for (auto& each : d_places)
            each = {each.first};
        d_energies = {};
        d_best = {};
    }

private:
    /// A band's width of bins.
    struct place {
        int first;
        float energy = 0;                         // of the latest interval
        std::array<cfloat, repeat_pairs> turns{}; // between the latest intervals, each up to 1
    };
    struct sighting {
        float strength = 0;
        std::int64_t end = 0;
    };
    /// For each bin, weighted means over the repeats.
    struct repeat_sums {
        std::vector<float> steady, total; // the power of their mean, and their mean power
        /// With n repeats that count, noise lights a bin as a beta distribution of mean 1/n does.
        float chance = 0;
    };
    using per_repeat = std::array<float, whole_repeats>;

    sighting strongest_repeat(std::int64_t end)
    {
        const cfloat *bins = d_fft.out() + d_layout.first_bin, *before = seen(seen_intervals - 1);
        std::complex<double> product_sum = 0;
        double power_sum = 0;
        for (int k = 0; k < d_bins; ++k) {
            product_sum += bins[k] * std::conj(before[k]);
            power_sum += std::norm(bins[k]);
            d_product_sums[k + 1] = product_sum;
            d_power_sums[k + 1] = power_sum;
        }
        std::copy_n(bins, d_bins, d_seen[d_oldest]);
        d_oldest = (d_oldest + 1) % seen_intervals;
        std::rotate(d_energies.begin(), d_energies.begin() + 1, d_energies.end());
        d_energies.back() = d_power_sums[d_bins];
        const auto weights = weights_for(d_energies);
        float spread = 1e-30f;
        for (int j = 0; j < repeat_pairs; ++j)
            spread += std::pow(weights[j] * weights[j + 1], 2.0f) / d_live_tones;

        sighting best{0, end};
        const double faint = d_power_sums[d_bins] * power_from_db(faint_place_db) + 1e-30;
        for (auto& each : d_places) {
            const int last = each.first + d_band_bins;
            const double energy = d_power_sums[last] - d_power_sums[each.first] + faint;
            std::rotate(each.turns.begin(), each.turns.begin() + 1, each.turns.end());
            each.turns.back() = cfloat((d_product_sums[last] - d_product_sums[each.first]) /
                                       (std::sqrt(energy * each.energy) + 1e-30));
            each.energy = energy;
            cfloat sum = 0;
            for (int j = 0; j < repeat_pairs; ++j)
                sum += weights[j] * weights[j + 1] * each.turns[j];
            best.strength = std::max(best.strength, std::norm(sum) / spread);
        }
        return best;
    }

    const cfloat* seen(int j) const { return d_seen[(d_oldest + j) % seen_intervals]; }

    /// The strongest run starts at uncertain_intervals.
    phy::tone_grid intervals_of(const excerpt& piece)
    {
        phy::tone_grid intervals(d_bins, examined_intervals);
        for (int j = 0; j < seen_intervals; ++j)
            std::copy_n(seen(j), d_bins, intervals[j]);
        for (int j = seen_intervals; j < examined_intervals; ++j) {
            std::copy_n(piece.samples() + d_size / 2 + j * d_size, d_size, d_fft.in());
            d_fft.execute();
            std::copy_n(d_fft.out() + d_layout.first_bin, d_bins, intervals[j]);
        }
        return intervals;
    }

    static float energy_of(const cfloat* bins, int count)
    {
        return turn_between(bins, bins, count).real();
    }

    /// They sum to 1. A repeat that a burst of noise has struck counts for less.
    static per_repeat weights_for(const per_repeat& energies)
    {
        auto sorted = energies;
        std::nth_element(sorted.begin(), sorted.begin() + 1, sorted.end());
        const float quiet = phy::chance_energy_ratio * sorted[1] + 1e-30f;
        per_repeat weights;
        float total = 0;
        for (int j = 0; j < whole_repeats; ++j) {
            weights[j] = quiet / std::max(quiet, energies[j]);
            total += weights[j];
        }
        for (float& weight : weights)
            weight /= total;
        return weights;
    }

    /// The first bin of the place where most power repeats, in the strongest run.
    int strongest_place(const phy::tone_grid& intervals) const
    {
        const auto run = [&](int j) { return intervals[uncertain_intervals + j]; };
        per_repeat energies;
        for (int j = 0; j < whole_repeats; ++j)
            energies[j] = energy_of(run(j), d_bins);
        const auto weights = weights_for(energies);
        std::vector<cfloat> sums(d_bins + 1);
        for (int j = 0; j < repeat_pairs; ++j) {
            // The square keeps a burst's own power out of the sums.
            const float weight = std::pow(weights[j] * weights[j + 1], 2.0f);
            for (int k = 0; k < d_bins; ++k)
                sums[k + 1] += weight * run(j + 1)[k] * std::conj(run(j)[k]);
        }
        std::partial_sum(sums.begin(), sums.end(), sums.begin());
        const auto repeated = [&](const place& each) {
            return std::abs(sums[each.first + d_band_bins] - sums[each.first]);
        };
        return std::max_element(d_places.begin(), d_places.end(),
                                [&](auto& a, auto& b) { return repeated(a) < repeated(b); })
            ->first;
    }

    /// Once they are shifted onto the bins. The band starts at first_bin.
    repeat_sums add_repeats(excerpt& piece, const preamble_fit& fit, int first_bin) const
    {
        repeat_sums sums{std::vector<float>(d_bins), std::vector<float>(d_bins)};
        std::vector<cfloat> mean(d_bins);
        float total_weight = 1e-15f, squared_weights = 1e-30f;
        const int first_sample = d_size / 2 + (fit.start + repeat_lead) * d_size;
        for (int j = 0; j + 1 + repeat_lead <= d_preamble_symbols; ++j) {
            if (j == whole_repeats) // The sign changes within it.
                continue;
            const cfloat* bins =
                piece.spectrum(first_sample + j * d_size, fit.fraction) + d_layout.first_bin;
            const float weight = fit.weight_of(energy_of(bins + first_bin, d_band_bins));
            const float signed_weight = j < syncp_symbols ? weight : -weight;
            for (int k = 0; k < d_bins; ++k) {
                mean[k] += signed_weight * bins[k];
                sums.total[k] += weight * weight * std::norm(bins[k]);
            }
            total_weight += weight;
            squared_weights += weight * weight;
        }
        for (int k = 0; k < d_bins; ++k) {
            sums.steady[k] = std::norm(mean[k] / total_weight);
            sums.total[k] /= squared_weights;
        }
        sums.chance = squared_weights / (total_weight * total_weight);
        return sums;
    }

    const search_layout d_layout;
    const int d_size, d_bins, d_band_bins, d_live_tones;
    const double d_preamble_symbols;
    dsp::real_fft d_fft;
    phy::tone_grid d_seen; // a ring of the latest intervals
    int d_oldest = 0;
    std::vector<std::complex<double>> d_product_sums;
    std::vector<double> d_power_sums;
    std::vector<place> d_places;
    per_repeat d_energies{};
    sighting d_best;
};

} // namespace

std::unique_ptr<preamble_finder> make_repeat_finder(const tone_mask& mask,
                                                    const search_layout& layout)
{
    return std::make_unique<repeat_finder>(mask, layout);
}

} // namespace gr::nbplc::tuning
