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
// A place whose products lie this far under the whole counts for little. It holds only leakage.
constexpr float faint_place_db = -25;
// Levelling makes a frame's image as strong as the frame, give or take this share. In the signal
// itself the image lies at least so far under it.
constexpr float rival_share = 0.5f, image_db = -15;
// A place is as loud as this share of its tones is, so a neighbour in part of it does not count.
constexpr double loud_share = 0.85;
// A preamble's band must be lit by so many deviations more than noise or data are by chance. A
// clear one's tones go this share of the way from chance to fully lit, which they do from about 2
// dB.
constexpr float least_lit_deviations = 3.5f, clear_lit_share = 0.6f;
// Over this, fewer than two repeats count, and one alone lights every bin.
constexpr float highest_chance = 0.6f;
// A preamble's strength is under this share of its best before it and after it. That of a
// neighbour which repeats, as FM by a steady note does, is not.
constexpr float ended_share = 0.5f;
// The strongest run of intervals may hold only two repeats, so it tells the preamble's start to
// within so many. With its own length, the preamble then lies somewhere in the intervals examined.
constexpr int uncertain_intervals = 6, examined_intervals = 22;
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
          d_live_tones(mask.live().size()), d_preamble_symbols(mask.plan().ofdm.preamble_symbols),
          d_fft(d_size), d_before(d_bins), d_product_sums(d_bins + 1), d_chance_sums(d_bins + 1)
    {
        const int step = std::max(1, d_layout.band_bins / places_per_band);
        for (int first = layout.reach_tones % step; first + d_layout.band_bins <= d_bins;
             first += step)
            d_places.push_back({first});
    }

    int step_samples() const override { return d_size; }
    int report_delay() const override { return (2 * whole_repeats + 1) * d_size; }
    int uncertainty() const override { return uncertain_intervals * d_size; }

    std::optional<std::int64_t> look(const phy::line_view& signal, std::int64_t position) override
    {
        signal.copy(position, d_size, d_fft.in());
        d_fft.execute();
        measure_strengths();
        const auto end = position + d_size;
        const auto is_due = [&](const sighting& peak) {
            return end >= peak.end + whole_repeats * d_size;
        };
        sighting best;
        for (auto& each : d_places) {
            const float before = each.strengths.front();
            const float steady = before > least_repeat_strength ? before : 0;
            const sighting now{each.strengths.back() - steady, end, each.first};
            if (now.strength > each.peak.strength && now.stands_over(before))
                each.peak = now;
            if (each.peak_has_ended())
                best = std::min(best, each.peak, is_stronger);
            else if (is_due(each.peak))
                each.peak = {};
        }
        if (!best.strength || !is_due(best))
            return std::nullopt;
        d_reported.clear();
        for (auto& each : d_places)
            if (each.peak_has_ended())
                d_reported.push_back(std::exchange(each.peak, {}));
        std::stable_sort(d_reported.begin(), d_reported.end(), is_stronger);
        return best.end - whole_repeats * d_size - d_size / 2;
    }

    std::optional<tone_profile> examine(excerpt& piece) override
    {
        const int first_bin = likeliest_place(piece);
        piece.isolate(d_layout.first_bin + first_bin);
        const auto fit = fit_preamble(intervals_of(piece, first_bin), d_preamble_symbols);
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
            most_lit = std::max(most_lit, std::accumulate(first, first + d_layout.band_bins, 0.0f));
        }
        const float deviation =
            chance * std::sqrt(d_layout.band_bins * (1 - chance) / (1 + chance));
        const float excess = most_lit - chance * d_layout.band_bins;
        profile.clear = excess > clear_lit_share * (1 - chance) * d_live_tones;
        if (!profile.clear && !(excess > least_lit_deviations * deviation))
            return std::nullopt;
        return profile;
    }

    void restart() override
    {
        d_before.assign(d_bins, 0);
        for (auto& each : d_places)
            each = {each.first};
        d_energies = {};
    }

private:
    struct sighting {
        float strength = 0; // over what repeated in its place a preamble earlier
        std::int64_t end = 0;
        int first_bin = 0;

        bool stands_over(float other_strength) const
        {
            return strength > least_repeat_strength &&
                   other_strength < std::max(least_repeat_strength, ended_share * strength);
        }
    };
    /// A band's width of bins. Each has a peak of its own, so that what repeats in one place hides
    /// no preamble in another.
    struct place {
        int first;
        /// Between the latest intervals, in deviations of what chance would give.
        std::array<cfloat, repeat_pairs> turns{};
        std::array<float, whole_repeats + 1> strengths{}; // the latest last
        sighting peak{};

        bool peak_has_ended() const { return peak.stands_over(strengths.back()); }
    };
    /// For each bin, weighted means over the repeats.
    struct repeat_sums {
        std::vector<float> steady, total; // the power of their mean, and their mean power
        /// With n repeats that count, noise lights a bin as a beta distribution of mean 1/n does.
        float chance = 0;
    };
    using per_repeat = std::array<float, whole_repeats>;

    static bool is_stronger(const sighting& a, const sighting& b)
    {
        return a.strength > b.strength;
    }

    void measure_strengths()
    {
        const cfloat* bins = d_fft.out() + d_layout.first_bin;
        std::complex<double> product_sum = 0;
        double chance_sum = 0;
        for (int k = 0; k < d_bins; ++k) {
            const std::complex<double> product = bins[k] * std::conj(d_before[k]);
            product_sum += product;
            chance_sum += std::norm(product);
            d_product_sums[k + 1] = product_sum;
            d_chance_sums[k + 1] = chance_sum;
        }
        std::copy_n(bins, d_bins, d_before.begin());
        std::rotate(d_energies.begin(), d_energies.begin() + 1, d_energies.end());
        d_energies.back() = energy_of(bins, d_bins);
        const auto weights = weights_for(d_energies);
        std::array<float, repeat_pairs> pair_weights;
        float spread = 1e-30f;
        for (int j = 0; j < repeat_pairs; ++j) {
            pair_weights[j] = weights[j] * weights[j + 1];
            spread += pair_weights[j] * pair_weights[j];
        }

        const double faint = chance_sum * power_from_db(faint_place_db) + 1e-100;
        for (auto& each : d_places) {
            // Against this, a few loud bins count as a few, however well a carrier repeats in them.
            const int last = each.first + d_layout.band_bins;
            const double chance =
                std::sqrt(d_chance_sums[last] - d_chance_sums[each.first] + faint);
            std::rotate(each.turns.begin(), each.turns.begin() + 1, each.turns.end());
            each.turns.back() =
                cfloat((d_product_sums[last] - d_product_sums[each.first]) / chance);
            cfloat sum = 0;
            for (int j = 0; j < repeat_pairs; ++j)
                sum += pair_weights[j] * each.turns[j];
            std::rotate(each.strengths.begin(), each.strengths.begin() + 1, each.strengths.end());
            each.strengths.back() = std::norm(sum) / spread;
        }
    }

    /// The first bin of the place that repeated best, unless that is a louder one's image.
    int likeliest_place(const excerpt& piece) const
    {
        const auto power_of = [&](const sighting& each) {
            return piece.tone_power(d_layout.first_bin + each.first_bin, loud_share);
        };
        auto best = d_reported.front();
        for (const auto& each : d_reported)
            if (each.strength >= rival_share * d_reported.front().strength &&
                power_of(best) < power_from_db(image_db) * power_of(each))
                best = each;
        return best.first_bin;
    }

    /// Of the band that starts at first_bin. The strongest run starts at uncertain_intervals.
    phy::tone_grid intervals_of(const excerpt& piece, int first_bin)
    {
        phy::tone_grid intervals(d_layout.band_bins, examined_intervals);
        for (int j = 0; j < examined_intervals; ++j) {
            std::copy_n(piece.samples() + d_size / 2 + j * d_size, d_size, d_fft.in());
            d_fft.execute();
            std::copy_n(d_fft.out() + d_layout.first_bin + first_bin, d_layout.band_bins,
                        intervals[j]);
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
        float lowest = INFINITY, second_lowest = INFINITY;
        for (float energy : energies) {
            second_lowest = std::min(second_lowest, std::max(lowest, energy));
            lowest = std::min(lowest, energy);
        }
        const float quiet = phy::chance_energy_ratio * second_lowest + 1e-30f;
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
            const float weight = fit.weight_of(energy_of(bins + first_bin, d_layout.band_bins));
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
    const int d_size, d_bins, d_live_tones;
    const double d_preamble_symbols;
    dsp::real_fft d_fft;
    std::vector<cfloat> d_before; // the latest interval
    std::vector<std::complex<double>> d_product_sums;
    std::vector<double> d_chance_sums;
    std::vector<place> d_places;
    per_repeat d_energies{};
    std::vector<sighting> d_reported; // one preamble as each place saw it, the strongest first
};

} // namespace

std::unique_ptr<preamble_finder> make_repeat_finder(const tone_mask& mask,
                                                    const search_layout& layout)
{
    return std::make_unique<repeat_finder>(mask, layout);
}

} // namespace gr::nbplc::tuning
