// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/presence.h"

#include "dsp/statistics.h"
#include "spec/units.h"

#include <fmt/core.h>

#include <complex>

namespace gr::nbplc::rules
{
namespace
{

// A channel belongs to the signal if it is this near to the signal's usual level.
constexpr double band_depth_db = 10;
// The signal must fill this share of the live tones' width, as far as the readings reach. They must
// reach the second share of it, and no more than the third may lie beside the band.
constexpr double least_filled_share = 0.75, least_visible_share = 0.3, most_stray_share = 0.25;
// Of the spacing: G3 stops decoding at about this offset.
constexpr double least_offset_share = 0.06;
// Of the spacing: how far a filter's skirt or a weak tone may move the band's edges.
constexpr double edge_error_share = 1.5;

struct band_fit {
    double offset_hz = 0;
    int visible = 0, filled = 0; ///< channels on the live tones
    int in_band = 0;             ///< channels of the signal between the outermost tones

    int score() const { return 2 * filled - visible; }
};

/// Takes the running count of the channels that belong to the signal.
band_fit fit_band(const tone_mask& mask, const trace& readings, const std::vector<int>& counts)
{
    const auto& hz = readings.frequency_hz;
    const double step_hz = hz[1] - hz[0];
    const int channels = hz.size();
    const auto ranges = live_ranges(mask);
    const auto channel_at = [&](double line_hz, int shift) {
        return std::clamp<int>(std::lround((line_hz - hz[0]) / step_hz) + shift, 0, channels);
    };
    const auto& plan = mask.plan();
    band_fit best;
    for (int shift = -channels; shift < channels; ++shift) {
        band_fit fit{shift * step_hz};
        for (const auto& range : ranges) {
            const int first = channel_at(range.start_hz, shift);
            const int last = channel_at(range.stop_hz, shift);
            fit.visible += last - first;
            fit.filled += counts[last] - counts[first];
        }
        fit.in_band = counts[channel_at(plan.last_hz() + plan.spacing_hz(), shift)] -
                      counts[channel_at(plan.first_hz() - plan.spacing_hz(), shift)];
        const bool nearer = std::abs(fit.offset_hz) < std::abs(best.offset_hz);
        if (fit.score() > best.score() || (fit.score() == best.score() && nearer))
            best = fit;
    }
    return best;
}

} // namespace

std::optional<apparent_band> find_band(const tone_mask& mask, const trace& readings,
                                       double on_seconds)
{
    const auto& hz = readings.frequency_hz;
    const auto& levels = readings.rms_dbuv;
    if (hz.size() < 2)
        return std::nullopt;
    const double spacing_hz = mask.plan().spacing_hz(), step_hz = hz[1] - hz[0];
    const double live_channels = mask.live().size() * spacing_hz / step_hz;
    const double usual_db = dsp::quantile(
        levels, std::max(0.0, 1 - least_visible_share / 2 * live_channels / levels.size()));
    if (!(usual_db > dsp::quantile(levels, 0.02) + least_prominence_db))
        return std::nullopt;

    std::vector<int> counts{0};
    std::complex<double> ripple = 0;
    double power = 0;
    for (std::size_t k = 0; k < levels.size(); ++k) {
        const bool of_the_signal = levels[k] > usual_db - band_depth_db;
        counts.push_back(counts.back() + (of_the_signal ? 1 : 0));
        // A carrier must not outweigh the tones.
        const double here = power_from_db(std::min(levels[k] - usual_db, band_depth_db / 2));
        ripple += std::polar(here, 2 * pi * hz[k] / spacing_hz);
        power += here;
    }
    const auto fit = fit_band(mask, readings, counts);
    if (fit.filled < least_filled_share * fit.visible ||
        fit.visible < least_visible_share * live_channels ||
        counts.back() - fit.in_band > most_stray_share * live_channels)
        return std::nullopt;

    // The spectrum's ripple has a crest on every tone, which tells the fraction of a spacing.
    const double depth = std::abs(ripple) / power;
    const double doubt = ripple_doubt(fit.filled * step_hz, on_seconds);
    if (depth < std::max(least_ripple, doubt))
        return apparent_band{fit.offset_hz, edge_error_share * spacing_hz, false,
                             doubt < 2 * least_ripple};
    const double fraction = std::arg(ripple) / (2 * pi);
    const double whole = std::round(fit.offset_hz / spacing_hz - fraction);
    const double error = std::max(least_offset_share, doubt / depth / (2 * pi));
    return apparent_band{(whole + fraction) * spacing_hz, error * spacing_hz, true, false};
}

std::string describe_offset(double hz)
{
    return fmt::format("{} too {}", format_hz(std::round(std::abs(hz))), hz < 0 ? "low" : "high");
}

} // namespace gr::nbplc::rules
