// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/floor.h"

#include "rules/trace_reading.h"
#include "spec/units.h"

namespace gr::nbplc::rules
{
namespace
{

double band_width_hz(const band_plan& plan) { return plan.tone_count() * plan.spacing_hz(); }

double dbuv_in_band(const measure::sound_powers& parts, const band_plan& plan,
                    const correction& added)
{
    const double quarter_hz = band_width_hz(plan) / 4;
    return dbuv_from_power(
        parts[measure::lower_half] * power_from_db(added.at(plan.first_hz() + quarter_hz)) +
        parts[measure::upper_half] * power_from_db(added.at(plan.last_hz() - quarter_hz)) + 1e-30);
}

double dbuv_in_the_lulls(const measure::bank_reading& wide, const band_plan& plan)
{
    const auto [first, last] = channels_in(wide, {plan.first_hz(), plan.last_hz()});
    double power = 1e-30;
    for (auto k = first; k < last; ++k)
        power += std::pow(wide.activity.lulls.rms[k], 2) * power_from_db(wide.correction_db[k]) /
                 (last - first);
    return dbuv_from_power(power * band_width_hz(plan) / (noise_bandwidth * wide.rbw_hz));
}

} // namespace

std::optional<double> noise_in_band(const measure::observation& seen, const band_plan& plan,
                                    const correction& added, bool has_signal)
{
    const auto& heard = seen.traffic;
    // The plan's signal is no noise, even if its frames do not decode.
    if (has_signal && heard.clear_pause_power)
        return dbuv_in_band(*heard.clear_pause_power, plan, added);

    double dbuv = NAN;
    const auto* wide = seen.find(wide_rbw_hz);
    if (has_signal && wide && wide->activity.has_pauses)
        dbuv = dbuv_in_the_lulls(*wide, plan);
    else if (heard.undecoded_power && (!has_signal || seen.frames.found))
        dbuv = dbuv_in_band(*heard.undecoded_power, plan, added);
    // Frames that leave no pause still show how much noise there can be.
    if (seen.envelope && seen.frames.snr_db)
        dbuv = std::fmin(dbuv, seen.envelope->active_dbuv - *seen.frames.snr_db);
    return std::isnan(dbuv) ? std::nullopt : std::optional(dbuv);
}

} // namespace gr::nbplc::rules
