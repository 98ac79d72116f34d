// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/recorder.h"

#include "rules/floor.h"
#include "rules/trace_reading.h"
#include "spec/units.h"

#include <algorithm>
#include <numeric>

namespace gr::nbplc::rules
{
namespace
{

// From data sheets: an ordinary oscilloscope's harmonics.
constexpr double usual_distortion_dbc = -45;
// Measured on cubed OFDM frames: how far the detectors read over the harmonics' r.m.s. value.
constexpr double harmonics_quasi_peak = 2.2, harmonics_peak = 8;
// Chosen: beside a null more could be hidden, but nothing is passed there anyway.
constexpr double most_droop_db = 20;
// Derived: an average over 8 samples or fewer comes back from its null by more than this, and a
// floor of mixed noises has no dip as deep.
constexpr double null_depth_db = 10;
// Derived: a fall of so much within this ratio of frequencies takes a filter of 7th order. No
// source of noise falls as steeply.
constexpr double cliff_db = 15, cliff_ratio = 1.3;
// Derived: the cliff starts at most one such ratio under where it has fallen that far.
constexpr double trusted_share_of_a_cliff = 1 / cliff_ratio;
// From data sheets: no oscilloscope or radio has 17 effective bits, which put its noise this far
// under frames that just fit its range. What lies lower is the tail of a simulated signal.
constexpr double best_range_db = 95;

/// The density of the sum of two, and of three, numbers that are each even from 0 to 1.
double sum_of_two(double x) { return std::max(0.0, 1 - std::abs(x - 1)); }

double sum_of_three(double x)
{
    const double from_middle = std::abs(x - 1.5), from_end = std::max(0.0, 1.5 - from_middle);
    return from_middle < 0.5 ? 0.75 - from_middle * from_middle : from_end * from_end / 2;
}

} // namespace

recorder::recorder(const measure::observation& seen, const band_plan& plan,
                   const check_options& options)
    : d_trusted_to_hz(options.flat_to_hz.value_or(flat_share * seen.sample_rate)),
      d_may_alias(!options.flat_to_hz), d_distortion_is_stated(options.distortion_dbc),
      d_band{plan.first_hz(), plan.last_hz()}, d_correction(options.correction)
{
    if (!options.flat_to_hz) {
        d_averaging_hz = seen.sample_rate;
        if (const auto* wide = seen.find(wide_rbw_hz); wide && wide->measured())
            look_at_the_floor(*wide, seen.sample_rate);
    }
    // Without the band, as behind a high-pass filter, there is no strong signal to distort.
    if (!seen.envelope)
        return;
    const double added_db = options.correction.at((d_band.start_hz + d_band.stop_hz) / 2);
    const double power = power_from_db(seen.envelope->active_dbuv - added_db - 120);
    // The range may be as tight as the signal's own crest.
    const double full_scale = options.full_scale.value_or(
        std::sqrt(2.0) * volts_from_dbuv(seen.envelope->peak_dbuv - added_db));
    const double harmonic =
        std::sqrt(power_from_db(options.distortion_dbc.value_or(usual_distortion_dbc)));
    // The terms in x^2 and x^3 that give a sine those harmonics, and what they make of Gaussian
    // noise.
    const double square = 2 * harmonic / full_scale,
                 cube = 4 * harmonic / (full_scale * full_scale);
    d_second_order_power = 2 * square * square * power * power;
    d_third_order_power = 6 * cube * cube * power * power * power;
}

/// A filter after the converter shapes the converter's own noise, so the floor shows it.
void recorder::look_at_the_floor(const measure::bank_reading& wide, double sample_rate)
{
    const auto& quiet = wide.activity.has_pauses ? wide.activity.lull_rms : wide.activity.frame_rms;
    if (quiet.size() < 2)
        return;
    const auto floor = without_carriers(wide, {quiet.begin(), quiet.end()});
    const auto extremes = [&](double start_hz, double stop_hz) {
        const auto [first, last] = channels_in(wide, {start_hz, stop_hz});
        if (first >= last)
            return std::pair<double, double>(NAN, NAN);
        const auto [lowest, highest] = std::minmax_element(&floor[first], floor.data() + last);
        return std::pair(2 * db_from_power(*lowest), 2 * db_from_power(*highest));
    };
    const auto& in_frames = wide.activity.frame_rms;
    const double share = noise_bandwidth * wide.rbw_hz / (sample_rate / 2);
    const double signal_power =
        std::inner_product(in_frames.begin(), in_frames.end(), in_frames.begin(), 0.0) *
        (wide.frequency_hz[1] - wide.frequency_hz[0]) / (noise_bandwidth * wide.rbw_hz);
    const double least_floor_db = db_from_power(signal_power * share) - best_range_db;
    // A search at steps of 1 % finds either well enough, however many channels there are.
    constexpr double step = 1.01;
    // Under this, the signal's own skirt and harmonics shape the spectrum.
    const double lowest_hz = wide.activity.has_pauses ? d_band.stop_hz : 2 * d_band.stop_hz;
    for (double hz = std::max(lowest_hz, wide.span.start_hz); hz < d_trusted_to_hz; hz *= step) {
        const double here_db = extremes(hz - wide.rbw_hz / 2, hz + wide.rbw_hz / 2).first;
        // The lowest under it counts, since what the line adds only comes on top.
        const double under_db = extremes(hz / 3, hz / cliff_ratio).first;
        if (!(under_db - here_db > null_depth_db && under_db > least_floor_db))
            continue;
        const auto [around_db, beyond_db] = extremes(hz, 1.5 * hz);
        const bool is_lowest = here_db <= extremes(hz / cliff_ratio, cliff_ratio * hz).first;
        if (is_lowest && beyond_db - around_db > null_depth_db / 2) {
            d_has_null = true;
            d_averaging_hz = hz;
            d_trusted_to_hz = flat_share * hz;
        } else if (under_db - beyond_db > cliff_db) {
            d_trusted_to_hz = trusted_share_of_a_cliff * hz;
        }
    }
}

double recorder::droop_db(double hz) const
{
    const double angle = pi * hz / d_averaging_hz;
    return angle > 0
               ? std::min(most_droop_db, -2 * db_from_power(std::abs(std::sin(angle)) / angle))
               : 0;
}

double recorder::harmonics_volts(double hz, double rbw_hz, detector which) const
{
    const double first = d_band.start_hz, last = d_band.stop_hz, width = d_band.width_hz();
    // Half of the square lies at the sums of two tones, and half at their differences. A quarter
    // of the cube lies at the sums of three, and the rest around the band.
    const double second = sum_of_two((hz - 2 * first) / width) / 2 + sum_of_two(1 + hz / width);
    const double third = sum_of_three((hz - 3 * first) / width) / 4 +
                         sum_of_three((hz - 2 * first + last) / width) * 3 / 4;
    const double density = (d_second_order_power * second + d_third_order_power * third) / width;
    const double crest = which == detector::peak         ? harmonics_peak
                         : which == detector::quasi_peak ? harmonics_quasi_peak
                                                         : 1;
    return crest *
           std::sqrt(density * noise_bandwidth * rbw_hz * power_from_db(d_correction.at(hz)));
}

} // namespace gr::nbplc::rules
