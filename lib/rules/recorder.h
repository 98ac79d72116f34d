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
    bool may_droop() const { return std::isfinite(d_averaging_hz); }
    /// The most that its response may have fallen by.
    double droop_db(double hz) const;
    /// As much of that as a null in its floor proves.
    double proven_droop_db(double hz) const { return d_has_null ? droop_db(hz) : 0; }

    /// What its own harmonics of the signal may read, in corrected volts.
    double harmonics_volts(double hz, double rbw_hz, detector which) const;
    /// If not, those are an ordinary oscilloscope's, which are too large to allow for in a bound.
    bool distortion_is_stated() const { return d_distortion_is_stated; }

    bool may_alias() const { return d_may_alias; }

private:
    void look_at_the_floor(const measure::bank_reading& wide, double sample_rate);

    double d_trusted_to_hz = INFINITY;
    double d_averaging_hz = INFINITY; // it may average over one period of this
    bool d_has_null = false, d_may_alias = false, d_distortion_is_stated = false;
    frequency_range d_band{0, 1};
    double d_second_order_power = 0, d_third_order_power = 0;
    correction d_correction;
};

} // namespace gr::nbplc::rules
