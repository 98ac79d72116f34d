// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/presence.h"

#include "dsp/statistics.h"
#include "rules/trace_reading.h"
#include "spec/units.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace gr::nbplc::rules
{
namespace
{

constexpr double silence_dbuv = -100;
// Chosen: the strong tones are the highest tenth.
constexpr double strong_tones_quantile = 0.9;
// Tuned on the random benches. A tone is there if it is this close to the strong tones, and to the
// very strongest.
constexpr double strong_tones_db = 20, strongest_tone_db = 40;
// The rounding errors of a lone sine make a comb too, but far under it.
constexpr double strongest_emission_db = 60;

bool stands_out(const band_plan& plan, const trace* readings)
{
    if (!readings || !readings->measured())
        return false;
    const auto& rms = readings->rms_dbuv;
    const auto [first, last] = channels_in(*readings, {plan.first_hz(), plan.last_hz()});
    if (first >= last)
        return false;
    const double strongest = *std::max_element(&rms[first], &rms[first] + (last - first));
    return strongest > silence_dbuv &&
           strongest > dsp::quantile(rms, floor_share) + least_prominence_db;
}

struct tone_cell {
    double power;
    double ripple;
};

/// A cyclic prefix repeats the signal after one FFT interval, so the spectrum ripples with a crest
/// on every tone. Noise in the same band does not.
tone_cell measure_cell(const trace& readings, double centre_hz, double spacing_hz)
{
    const int points = std::ceil(4 * spacing_hz / readings.rbw_hz);
    double power = 0, ripple = 0;
    for (int i = 0; i < points; ++i) {
        const double offset = (i + 0.5) / points - 0.5;
        const double here =
            power_from_db(level_at(readings, readings.rms_dbuv, centre_hz + offset * spacing_hz));
        power += here;
        ripple += here * std::cos(2 * pi * offset);
    }
    return {power / points, ripple / power};
}

double interquartile_mean(std::vector<double> values)
{
    std::sort(values.begin(), values.end());
    const auto trimmed = (values.size() + 1) / 4;
    return std::accumulate(values.begin() + trimmed, values.end() - trimmed, 0.0) /
           (values.size() - 2 * trimmed);
}

double signal_seconds(const trace& readings, const measure::observation& seen)
{
    return std::min(readings.seconds, seen.seconds) * seen.traffic.duty;
}

std::string doubt_about_tones(const tone_mask& mask, const measure::observation& seen,
                              const trace& readings, presence& found)
{
    const auto& plan = mask.plan();
    std::vector<double> levels, ripples;
    for (int tone : mask.live()) {
        const auto cell = measure_cell(readings, tone * plan.spacing_hz(), plan.spacing_hz());
        levels.push_back(db_from_power(cell.power));
        ripples.push_back(cell.ripple);
    }
    const double strongest = *std::max_element(readings.rms_dbuv.begin(), readings.rms_dbuv.end());
    const double threshold =
        std::max({dsp::quantile(levels, strong_tones_quantile) - strong_tones_db,
                  dsp::quantile(levels, 1) - strongest_tone_db, strongest - strongest_emission_db});
    const std::size_t filled =
        std::count_if(levels.begin(), levels.end(), [&](double db) { return db >= threshold; });
    found.many_tones = 3 * filled >= levels.size();
    if (4 * filled < 3 * levels.size())
        return fmt::format("the signal fills only {} of the {} live tones of {}", filled,
                           levels.size(), plan.name);

    const double on_seconds = signal_seconds(readings, seen);
    const double doubt = ripple_doubt(levels.size() * plan.spacing_hz(), on_seconds);
    if (interquartile_mean(ripples) >= std::max(least_ripple, doubt))
        return "";
    if (doubt > 2 * least_ripple)
        return fmt::format("{} of signal is too short to tell the tones of {} from noise",
                           format_seconds(on_seconds), plan.name);
    return "what is in the band lacks the tones of " + plan.name + ": noise, or another signal";
}

} // namespace

double ripple_doubt(double width_hz, double seconds)
{
    // The second is what an interquartile mean scatters more than a plain one.
    constexpr double standard_errors = 3.5, trimming_loss = 1.1;
    return standard_errors * trimming_loss / std::sqrt(2 * width_hz * seconds);
}

presence find_signal(const tone_mask& mask, const std::vector<trace>& traces,
                     const measure::observation& seen, const std::string& band_missing)
{
    const auto& plan = mask.plan();
    const auto find = [&](double rbw_hz) {
        const auto* bank = seen.find(rbw_hz);
        return bank ? &traces[bank - seen.banks.data()] : nullptr;
    };
    const trace *narrow = find(narrow_rbw_hz), *wide = find(wide_rbw_hz);
    presence found;
    found.occupied = stands_out(plan, narrow) || stands_out(plan, wide);
    if (!band_missing.empty())
        found.doubt = band_missing;
    else if (seen.frames.good)
        found.occupied = found.many_tones = true;
    else if (!found.occupied && wide && wide->measured())
        found.doubt = "no signal in the band";
    else if (!narrow->measured() || !seen.envelope)
        found.doubt = fmt::format("{} is too short to see the tones", format_seconds(seen.seconds));
    else
        found.doubt = doubt_about_tones(mask, seen, *narrow, found);
    if (band_missing.empty() && !seen.frames.good && narrow->measured() && seen.envelope) {
        const auto band = find_band(mask, *narrow, signal_seconds(*narrow, seen));
        // On a wire, one that lacks the tones is noise or another signal.
        if (band && (seen.max_offset_hz > 0 || !band->lacks_tones))
            found.undecoded = band;
    }
    found.recognised = found.doubt.empty();
    return found;
}

} // namespace gr::nbplc::rules
