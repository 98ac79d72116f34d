// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/witness.h"

#include "rules/floor.h"
#include "spec/units.h"

namespace gr::nbplc::rules
{

// Chosen: more than noise ripples by.
constexpr double carrier_prominence_db = 12;

void keep_carriers(span_bounds& said, frequency_range span, double rbw_hz)
{
    const auto all = said.points;
    const long count = all.size();
    const auto level = [&](long k) {
        return std::fmin(all[k].lower.reading_db, all[k].upper.reading_db);
    };
    for (long k = 0; k < count; ++k) {
        double skirt_db = -INFINITY;
        bool highest = true;
        for (long step : {-1, 1}) {
            double lowest_db = INFINITY;
            for (long i = k + step;
                 i >= 0 && i < count &&
                 std::abs(all[i].frequency_hz - all[k].frequency_hz) <= carrier_bandwidths * rbw_hz;
                 i += step) {
                lowest_db = std::min(lowest_db, level(i));
                highest &= i != k + step || level(i) <= level(k);
            }
            skirt_db = std::max(skirt_db, lowest_db);
        }
        auto& here = said.points[k];
        if (!(highest && span.contains(here.frequency_hz) &&
              level(k) - skirt_db >= carrier_prominence_db)) {
            here.upper.proven_db = here.lower.proven_db = NAN;
            continue;
        }
        here.lower.proven_db -= 2 * db_from_power(1 - power_from_db((skirt_db - level(k)) / 2));
        if (here.why == obstacle::none && here.upper.proven_db < 0 && here.lower.proven_db >= 0)
            here.why = obstacle::floor;
    }
    said.in_rolloff = true;
}

} // namespace gr::nbplc::rules
