// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measure/observation.h"

namespace gr::nbplc::rules
{

/// How a recorder may have bent its readings. Each way has a default that is safe for an ordinary
/// instrument, and an option that states the truth. Its noise is in floor.h.
class recorder
{
public:
    /// None at all, for a computed signal.
    recorder() = default;
    recorder(const measure::observation& seen, const band_plan& plan, const check_options& options);

    /// Above here it can pass nothing.
    double trusted_to_hz() const { return d_trusted_to_hz; }
    /// The most that its response may have fallen by.
    double droop_db(double hz) const;
    /// Above trusted_to_hz(): by how much its floor shows it to have fallen.
    double proven_droop_db(double hz) const;
    /// What a plain anti-alias filter that nobody has described would take.
    double plain_filter_db(double hz) const;

    /// What its own harmonics of the signal may read, in corrected volts. They are the usual ones
    /// unless the options state them.
    double harmonics_volts(double hz, double rbw_hz, detector which) const;
    /// Likewise for the phase noise of the radios, if the signal came through any.
    double phase_noise_volts(double hz, const trace& bank, detector which) const;

    bool may_alias() const { return d_may_alias; }

private:
    void look_at_the_floor(const measure::bank_reading& wide, const measure::observation& seen);

    double d_trusted_to_hz = INFINITY;
    double d_averaging_hz = INFINITY; // it may average over one period of this
    double d_filter_corner_hz = INFINITY;
    correction d_fall; // of its floor, if that bends down
    bool d_may_alias = false;
    frequency_range d_band{0, 1};
    double d_second_order_power = 0, d_third_order_power = 0, d_phase_noise_density = 0;
    correction d_correction;
};

} // namespace gr::nbplc::rules
