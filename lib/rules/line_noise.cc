// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/floor.h"

#include "spec/units.h"

namespace gr::nbplc::rules
{

std::optional<double> noise_in_band(const measure::observation& seen, const band_plan& plan,
                                    const correction& added, bool has_signal)
{
    // The plan's signal is no noise, even if its frames do not decode.
    const auto& heard = seen.traffic;
    const bool by_the_pauses = has_signal && heard.pause_power;
    const auto parts = by_the_pauses ? heard.pause_power : heard.undecoded_power;
    if (!parts || (has_signal && !by_the_pauses && !seen.frames.found))
        return std::nullopt;
    const double width_hz = plan.tone_count() * plan.spacing_hz();
    const double lower_hz = plan.first_hz() + width_hz / 4,
                 upper_hz = plan.last_hz() - width_hz / 4;
    const double power = (*parts)[measure::lower_half] * power_from_db(added.at(lower_hz)) +
                         (*parts)[measure::upper_half] * power_from_db(added.at(upper_hz));
    const double dbuv = dbuv_from_power(power + 1e-30);
    // Frames that leave no pause still show how much noise there can be.
    if (!by_the_pauses && seen.envelope && seen.frames.snr_db)
        return std::min(dbuv, seen.envelope->active_dbuv - *seen.frames.snr_db);
    return dbuv;
}

} // namespace gr::nbplc::rules
