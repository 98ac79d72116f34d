// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/recorder.h"

#include "dsp/statistics.h"
#include "rules/ambient.h"
#include "rules/assumptions.h"
#include "rules/channel_bounds.h"
#include "rules/trace_reading.h"
#include "spec/units.h"

#include <algorithm>
#include <numeric>

namespace gr::nbplc::rules
{
namespace
{

// Measured on cubed OFDM frames: how far the detectors read over the harmonics' r.m.s. value.
constexpr double harmonics_quasi_peak = 2.2, harmonics_peak = 8;
// Chosen: beside a null more could be hidden, but nothing is passed there anyway.
constexpr double most_droop_db = 20;
// Derived: an average that droops as much as is allowed for at flat_share has fallen by 2.7 dB.
// Of those, 2 dB lie in the last octave.
constexpr double allowed_droop_db = 2.7, fall_in_an_octave_db = 2;
// Derived: a filter's fall grows fourfold with each octave, and that of coloured noise does not.
constexpr double least_growth = 2.5;
// Derived: within cliff_ratio, noise behind a filter of second order falls by less than this. The
// mildest digital filter falls by more, towards the top of the span.
constexpr double steep_fall_db = 5;
// Derived: without pauses the signal's harmonics shape the spectrum too. They do not fall by so
// much within this ratio of frequencies, which takes a null or a filter of 7th order.
constexpr double cliff_db = 15, cliff_ratio = 1.3;
// Chosen: a search at such steps is fine enough, however many channels there are.
constexpr double search_step = 1.02;
// Derived: under this, a wide filter reads the mains and DC.
constexpr double lowest_floor_hz = 20e3;
// Derived: a bend is told by the three octaves under it.
constexpr double lowest_bend_hz = 8 * lowest_floor_hz;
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
      d_may_alias(!options.flat_to_hz), d_band{plan.first_hz(), plan.last_hz()},
      d_correction(options.correction)
{
    if (!options.flat_to_hz) {
        d_averaging_hz = seen.sample_rate;
        // A curve describes all that lies ahead of the recorder.
        if (options.correction.curve.empty())
            d_filter_corner_hz =
                std::max(usual::filter_corner_share * seen.sample_rate, plan.last_hz());
        if (const auto* wide = seen.find(wide_rbw_hz); wide && wide->measured())
            look_at_the_floor(*wide, seen);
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
        std::sqrt(power_from_db(options.distortion_dbc.value_or(usual::distortion_dbc)));
    // The terms in x^2 and x^3 that give a sine those harmonics, and what they make of Gaussian
    // noise.
    const double square = 2 * harmonic / full_scale,
                 cube = 4 * harmonic / (full_scale * full_scale);
    d_second_order_power = 2 * square * square * power * power;
    d_third_order_power = 6 * cube * cube * power * power * power;
    if (seen.came_through_radios || options.phase_noise_dbc_hz)
        d_phase_noise_density =
            power * power_from_db(options.phase_noise_dbc_hz.value_or(usual::phase_noise_dbc_hz));
}

/// A filter after the converter shapes the converter's own noise. So where a flat floor bends down,
/// the response has fallen with it.
void recorder::look_at_the_floor(const measure::bank_reading& wide,
                                 const measure::observation& seen)
{
    const bool has_pauses = wide.activity.has_pauses;
    const auto& quiet = has_pauses ? wide.activity.lulls : wide.activity.frames;
    if (quiet.rms.size() < 2)
        return;
    auto floor_db = without_carriers(wide, {quiet.rms.begin(), quiet.rms.end()});
    for (double& level : floor_db)
        level = 2 * db_from_power(level);
    const auto quantile_db = [&](frequency_range range, double share) {
        constexpr std::size_t enough_channels = 100;
        const auto [first, last] = channels_in(wide, range);
        std::vector<double> levels;
        for (auto k = first; k < last; k += 1 + (last - first) / enough_channels)
            if (has_pauses || !d_band.contains(wide.frequency_hz[k]))
                levels.push_back(floor_db[k]);
        return levels.empty() ? NAN : dsp::quantile(levels, share);
    };
    const auto level_db = [&](double hz) {
        return quantile_db({hz / search_step - wide.rbw_hz, hz * search_step + wide.rbw_hz}, 0.5);
    };
    const auto& in_frames = wide.activity.frames.rms;
    const double signal_power =
        std::inner_product(in_frames.begin(), in_frames.end(), in_frames.begin(), 0.0) *
        (wide.frequency_hz[1] - wide.frequency_hz[0]) / (seen.sample_rate / 2);
    const double least_floor_db = db_from_power(signal_power) - best_range_db;
    // The bank of an FCC plan ends just above the band, but the traffic is heard further.
    const double far_above_db =
        db_from_power(seen.far_above_the_band.from * noise_bandwidth * wide.rbw_hz);
    const auto falls_steeply_above = [&](double hz) {
        for (; hz * cliff_ratio < wide.span.stop_hz; hz *= search_step)
            if (level_db(hz) - level_db(hz * cliff_ratio) > steep_fall_db)
                return true;
        const double steps = std::log(seen.far_above_the_band.hz / hz) / std::log(cliff_ratio);
        return steps > 1 && level_db(hz) - far_above_db > steps * steep_fall_db;
    };
    const double ratio = has_pauses ? 2 : cliff_ratio;
    const double chance_db = db_from_power(scatter(quiet.windows, 1.5));
    const double least_fall_db = (has_pauses ? fall_in_an_octave_db : cliff_db) + chance_db;

    for (double hz = has_pauses ? lowest_bend_hz : 2 * d_band.stop_hz; hz < d_trusted_to_hz;
         hz *= search_step) {
        const frequency_range under{lowest_floor_hz, hz / ratio};
        const double flat_db = quantile_db(under, 0.5);
        const double start_db = std::min(flat_db, level_db(under.stop_hz));
        const double fall_db = start_db - level_db(hz);
        if (!(fall_db > least_fall_db && flat_db > least_floor_db))
            continue;
        const bool steepens =
            !has_pauses || fall_db > least_growth * (flat_db - start_db + chance_db);
        // What the line adds only comes on top, so the floor is nowhere lower ahead of a filter.
        const bool was_flat =
            quantile_db(under, 0) > start_db - std::max(allowed_droop_db, fall_db / least_growth);
        if (!(steepens && was_flat && falls_steeply_above(hz / cliff_ratio)))
            continue;
        while (hz > lowest_floor_hz && flat_db - level_db(hz) > fall_in_an_octave_db)
            hz /= search_step;
        d_trusted_to_hz = hz;
        d_averaging_hz = hz / flat_share;
        for (; hz < wide.span.stop_hz; hz *= search_step)
            if (const double fallen_db = flat_db - level_db(hz); !std::isnan(fallen_db))
                d_fall.curve.push_back({hz, std::clamp(fallen_db, 0.0, most_droop_db)});
        return;
    }
}

double recorder::proven_droop_db(double hz) const { return d_fall.at(hz); }

double recorder::plain_filter_db(double hz) const
{
    return db_from_power(1 + std::pow(hz / d_filter_corner_hz, 4));
}

double recorder::phase_noise_volts(double hz, const trace& bank, detector which) const
{
    return crest_of_noise(bank, which) *
           std::sqrt(d_phase_noise_density * noise_bandwidth * bank.rbw_hz *
                     power_from_db(d_correction.at(hz)));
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
