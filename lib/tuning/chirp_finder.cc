// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/preamble_finder.h"

#include "dsp/statistics.h"
#include "phy/prime/frame_format.h"
#include "spec/units.h"

#include <volk/volk.h>
#include <volk/volk_alloc.hh>

#include <numeric>
#include <utility>

namespace gr::nbplc::tuning
{
namespace
{

// A peak is held against the louder of the two runs of bins beside it.
constexpr int peak_skirt_bins = 2, background_bins = 24;
// Noise and data pass this about once a second. A chirp at the limit of decoding reaches 35 or
// more.
constexpr float least_chirp_peak = 13;
// A clear chirp has this share of the power in its interval, where data has about a tenth.
constexpr float clear_chirp_share = 0.4f;
// The chirp's frequency is tried so many times in a bin, which loses 0.2 dB at most.
constexpr int trials_per_bin = 4;
// Its start is tried at so many places in an interval, which is 12 in the length of a prefix.
constexpr int starts_per_interval = 128;
// A bin with this share of the band's mean power is fully lit.
constexpr float fully_lit_share = 0.6f;
// The chirp's ends place the band to within so many tones, unless an echo blurs them. Power beyond
// may as well be a neighbour's, and counts for less than the band's own in the most noise, 0.85.
constexpr int placed_tones = 3;
constexpr float most_lit_beyond = 0.6f;
// In the header's energies. A chirp has 2.5, so an interval with more holds another frame's end.
constexpr float loudest_chirp = 4;

/// Times the chirp's conjugate, a chirp becomes a steady tone. Its frequency mixes the offset with
/// the delay, but its two ends tell the delay alone. The header's prefixes then give the fraction.
class chirp_finder : public preamble_finder
{
public:
    chirp_finder(const band_plan& plan, const search_layout& layout)
        : d_plan(plan), d_layout(layout), d_size(layout.fft_size),
          d_sweep_bins((prime_chirp_stop_hz - prime_chirp_start_hz) / plan.spacing_hz()),
          // The best of the intervals starts within a quarter of a chirp of it.
          d_reach(layout.reach_tones + d_sweep_bins / 4), d_fft(d_size), d_samples(d_size),
          d_chirp(3 * d_size), d_sums(2 * (d_reach + peak_skirt_bins + background_bins) + 2)
    {
        const double raised_hz = layout.raised_tones * plan.spacing_hz();
        for (int n = 0; n < 3 * d_size; ++n) {
            const double seconds = (n - d_size) / layout.sample_rate;
            d_chirp[n] = cfloat(std::polar(1.0, phy::prime::chirp_phase(plan, seconds) +
                                                    2 * pi * raised_hz * seconds));
        }
    }

    int step_samples() const override { return d_size / 2; }
    int report_delay() const override { return 2 * d_size; }
    int uncertainty() const override { return d_size; }

    std::optional<std::int64_t> look(const phy::line_view& signal, std::int64_t position) override
    {
        // The transform at hand is the inverse, so it is given the conjugate.
        signal.copy(position, d_size, d_samples.data());
        volk_32fc_32f_multiply_32fc(d_fft.in(), &d_chirp[d_size], d_samples.data(), d_size);
        d_fft.execute();
        const auto now = highest_peak();
        if (now.power > d_best.power) {
            d_best = now;
            return std::nullopt;
        }
        if (!d_best.power)
            return std::nullopt;
        d_reported = std::exchange(d_best, {});
        return position - step_samples();
    }

    std::optional<tone_profile> examine(excerpt& piece) override
    {
        piece.isolate(d_layout.bin_of(d_plan.first_tone) + d_reported.bin);
        const auto chirp = locate_chirp(piece);
        const int first_bin = d_layout.bin_of(d_plan.first_tone) + std::lround(chirp.offset_tones);
        const int last_bin = first_bin + d_plan.tone_count() - 1;
        const int prefix = d_layout.oversampling * d_plan.ofdm.payload_guard;
        const auto symbol_start = [&](int symbol) {
            return d_size + symbol * (d_size + prefix) + chirp.start;
        };

        const cfloat* band = piece.keep_bins(first_bin, last_bin);
        std::complex<double> turn = 0;
        for (int symbol = 0; symbol < phy::prime::header_symbols; ++symbol) {
            const cfloat* copied = band + symbol_start(symbol) / d_layout.oversampling;
            for (int n = 0; n < d_plan.ofdm.payload_guard; ++n)
                turn += copied[n + d_plan.ofdm.fft_size] * std::conj(copied[n]);
        }
        const double fraction = std::arg(turn) / (2 * pi);

        std::vector<float> powers(d_layout.last_bin + 1);
        for (int symbol = 0; symbol < phy::prime::header_symbols; ++symbol) {
            const cfloat* bins = piece.spectrum(symbol_start(symbol) + prefix / 2, fraction);
            for (int k = d_layout.first_bin; k <= d_layout.last_bin; ++k)
                powers[k] += std::norm(bins[k]);
        }
        const float usual = d_layout.band_quantile(powers, first_bin, 0.5);
        tone_profile profile{fraction, {}, usual, chirp.share > clear_chirp_share};
        for (int bin = 0; bin <= d_layout.last_bin; ++bin) {
            const bool within = bin >= first_bin - placed_tones && bin <= last_bin + placed_tones;
            const float lit = std::min(1.0f, powers[bin] / (fully_lit_share * usual + 1e-30f));
            profile.lit.push_back(within ? lit : most_lit_beyond * lit);
        }
        return profile;
    }

    void restart() override { d_best = {}; }

private:
    struct peak {
        float power = 0;
        int bin = 0;
    };
    struct chirp_place {
        int start;
        double offset_tones;
        float share = 0; ///< of the power in its interval
    };

    peak highest_peak()
    {
        const int edge = d_reach + peak_skirt_bins + background_bins;
        const auto power_at = [&](int bin) { return std::norm(d_fft.out()[bin & (d_size - 1)]); };
        double sum = 0;
        for (int bin = -edge; bin <= edge; ++bin)
            d_sums[edge + bin + 1] = sum += power_at(bin);
        peak best;
        for (int bin = -d_reach; bin <= d_reach; ++bin) {
            const float power = power_at(bin);
            const auto stands_over_run = [&](int first) {
                const double run = d_sums[edge + first + background_bins] - d_sums[edge + first];
                return power * background_bins > least_chirp_peak * run;
            };
            if (stands_over_run(bin - peak_skirt_bins - background_bins) &&
                stands_over_run(bin + peak_skirt_bins + 1) && power > best.power)
                best = {power, bin};
        }
        return best;
    }

    /// Finds the FFT interval, and the frequency, at which the tone adds up best.
    chirp_place locate_chirp(const excerpt& piece) const
    {
        const int step = d_size / starts_per_interval;
        const auto tone = steady_tone(piece, step);
        const auto weights = interval_weights(piece, step);
        std::vector<cfloat> turned(tone.size()), sums(tone.size() + 1);
        chirp_place best{d_size, 0};
        float best_power = 0;
        for (int trial = -trials_per_bin / 2; trial <= trials_per_bin / 2; ++trial) {
            const double fraction = double(trial) / trials_per_bin;
            dsp::fill_phasors(-fraction / starts_per_interval, turned.data(), turned.size());
            for (std::size_t n = 0; n < tone.size(); ++n)
                sums[n + 1] = sums[n] + tone[n] * turned[n];
            for (int n = 0; n < int(weights.size()); ++n) {
                const float power = weights[n] * std::norm(sums[n + starts_per_interval] - sums[n]);
                if (power > best_power) {
                    best_power = power;
                    const double delay_bins = double(n * step - d_size) * d_sweep_bins / d_size;
                    best = {n * step, d_reported.bin + fraction + delay_bins};
                }
            }
        }
        const float energy = dsp::energy(piece.samples() + best.start, d_size) + 1e-30f;
        best.share = 2 * best_power / (d_size * energy);
        return best;
    }

    /// The reported tone, shifted to about 0 Hz and summed over each step.
    std::vector<cfloat> steady_tone(const excerpt& piece, int step) const
    {
        std::vector<cfloat> tone(d_chirp.size()), shifted(tone.size()), sums(tone.size() / step);
        for (std::size_t n = 0; n < tone.size(); ++n)
            tone[n] = piece.samples()[n] * std::conj(d_chirp[n]);
        dsp::oscillator back(-double(d_reported.bin) / d_size);
        back.shift(tone.data(), tone.size(), shifted.data());
        for (std::size_t n = 0; n < sums.size(); ++n)
            sums[n] = std::accumulate(&shifted[n * step], &shifted[n * step] + step, cfloat());
        return sums;
    }

    /// For the interval at each step: 1, or less if it is too loud to be this frame's chirp.
    std::vector<float> interval_weights(const excerpt& piece, int step) const
    {
        const float* samples = piece.samples();
        // The chirp starts within half an interval of where it was reported.
        const float* in_the_header = samples + uncertainty() + d_size / 2 + d_size;
        const double loudest = loudest_chirp * dsp::energy(in_the_header, d_size) + 1e-30;
        std::vector<float> weights((d_chirp.size() - d_size) / step + 1);
        double energy = dsp::energy(samples, d_size);
        for (float& weight : weights) {
            weight = energy > loudest ? loudest / energy : 1;
            energy += dsp::energy(samples + d_size, step) - dsp::energy(samples, step);
            samples += step;
        }
        return weights;
    }

    const band_plan& d_plan;
    const search_layout d_layout;
    const int d_size, d_sweep_bins, d_reach;
    dsp::complex_ifft d_fft;
    volk::vector<float> d_samples;
    volk::vector<cfloat> d_chirp; // sweeps on for an interval before it and one after it
    std::vector<double> d_sums;
    peak d_best, d_reported;
};

} // namespace

std::unique_ptr<preamble_finder> make_chirp_finder(const band_plan& plan,
                                                   const search_layout& layout)
{
    return std::make_unique<chirp_finder>(plan, layout);
}

} // namespace gr::nbplc::tuning
