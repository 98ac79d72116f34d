// SPDX-License-Identifier: GPL-3.0-or-later
#include "spec/limit_lines.h"

#include "spec/checks.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::nbplc
{
namespace
{

constexpr double single_notch_half_width_hz = 100;
// Chosen: a smaller number is more likely a depth whose minus sign was forgotten.
constexpr double lowest_absolute_notch_dbuv = 60;
constexpr double cenelec_three_phase_db = -6;

std::vector<limit_point> flat(frequency_range span, double level_db)
{
    return {{span.start_hz, level_db}, {span.stop_hz, level_db}};
}

// The same line stands in G.9901 A.3.1.2 and in EN 50065-1.
const std::vector<limit_point> band_a_disturbance{{9e3, 89}, {150e3, 66}};

std::vector<limit> en50065_limits(const band_plan& plan, const limit_options& options)
{
    const bool utility_band = plan.region == region::cenelec_a;
    const frequency_range band =
        utility_band ? frequency_range{9e3, 95e3} : frequency_range{95e3, 148.5e3};
    const double phases_db = options.three_phase ? cenelec_three_phase_db : 0;
    const double total = (utility_band ? 134 : options.device_class) + phases_db;
    // Above 95 kHz the class limit is the only one, and binds any part of the signal too.
    const double in_band = utility_band ? 120 + phases_db : total;

    const std::string clause =
        plan.family == family::ghnem ? "A.3.1.1, EN 50065-1" : "6, EN 50065-1";
    const std::string outside = plan.family == family::prime ? "C.4.3, EN 50065-1" : clause;
    const auto disturbance = [&](detector which, double rbw_hz, std::vector<limit_point> points) {
        return limit{rule_id::out_of_band, which, rbw_hz, points, outside, evidence::recalled};
    };
    const auto band_a = disturbance(detector::quasi_peak, 200, band_a_disturbance);

    std::vector<limit> lines{
        {rule_id::in_band, detector::peak, 200, flat(band, in_band), clause, evidence::recalled},
        {rule_id::total_level, detector::peak, 0, flat(band, total), clause, evidence::recalled},
        disturbance(detector::peak, 100, flat({3e3, 9e3}, 89)),
    };
    if (!utility_band)
        lines.push_back(crop(band_a, {9e3, band.start_hz}).value());
    lines.push_back(crop(band_a, {band.stop_hz, 150e3}).value());
    lines.push_back(disturbance(detector::quasi_peak, 9e3,
                                {{150e3, 66}, {500e3, 56}, {5e6, 56}, {5e6, 60}, {30e6, 60}}));
    lines.push_back(disturbance(detector::average, 9e3,
                                {{150e3, 56}, {500e3, 46}, {5e6, 46}, {5e6, 50}, {30e6, 50}}));
    return lines;
}

std::vector<limit> fcc_limits(const band_plan& plan)
{
    // Annex B sets no level; the later edition extends FCC-2's to G3.
    const bool borrowed = plan.family == family::g3;
    const auto line = [&](const char* rule, int item, detector which, double rbw_hz,
                          std::vector<limit_point> points) {
        const auto clause = "A.3.1.2 (" + std::to_string(item) + ")";
        return limit{rule,
                     which,
                     rbw_hz,
                     points,
                     borrowed ? clause + ", as FCC-2" : clause,
                     borrowed ? evidence::inferred : evidence::standard};
    };
    // The in-band limit reaches through the transition zones, so that no frequency is free.
    const auto band = transition_span(plan, 200);
    std::vector<limit> lines{
        line(rule_id::in_band, 1, detector::peak, 200, flat(band, 120)),
        line(rule_id::total_level, 2, detector::peak, 0,
             flat(band, plan.name == "ghnem-fcc-1" ? 134 : 137)),
    };
    for (const auto& whole :
         {line(rule_id::out_of_band, 3, detector::quasi_peak, 200, band_a_disturbance),
          line(rule_id::out_of_band, 3, detector::quasi_peak, 9e3, {{150e3, 66}, {535e3, 60}})})
        for (const auto& part : crop_outside(whole, {plan.first_hz(), plan.last_hz()}))
            lines.push_back(part);
    return lines;
}

// The same readings as for FCC, so that a user's numbers have lines to go on.
std::vector<limit> arib_limits(const band_plan& plan)
{
    auto lines = fcc_limits(plan);
    for (auto& line : lines) {
        line.points = flat(line.span(), NAN);
        line.clause = plan.family == family::ghnem ? "A.1.3, ARIB STD-T84" : "ARIB STD-T84";
        line.evidence = evidence::unknown;
    }
    // The law's one line in volts, for modulations other than AM, FM and PM. That OFDM is one of
    // those is our reading. MIC Notice 347 of 2013 gives the detector.
    lines.push_back({rule_id::spurious,
                     detector::quasi_peak,
                     9e3,
                     {{450e3, 56}, {5e6, 56}, {5e6, 60}, {30e6, 60}},
                     "Japan, Radio Act Enf. Reg. 46-2",
                     evidence::standard});
    return lines;
}

limit notch_limit(const band_plan& plan, frequency_range notch)
{
    if (notch.width_hz() < 2 * single_notch_half_width_hz) {
        const double centre = (notch.start_hz + notch.stop_hz) / 2;
        notch = {std::max(centre - single_notch_half_width_hz, centre / 2),
                 centre + single_notch_half_width_hz};
    }
    const bool g3 = plan.family == family::g3;
    return {rule_id::notch,
            detector::quasi_peak,
            200,
            flat(notch, g3 ? -25 : 70),
            g3 ? "B.3" : "A.3.1.3",
            g3 ? evidence::reading : evidence::standard,
            g3};
}

void apply_override(std::vector<limit>& lines, const std::string& rule, double level_db)
{
    ensure(std::isfinite(level_db), "the limit for {} must be a finite number", rule);
    bool found = false;
    for (auto& line : lines) {
        if (line.rule != rule)
            continue;
        if (line.relative && rule == rule_id::notch && level_db >= 0) {
            ensure(level_db >= lowest_absolute_notch_dbuv,
                   "G3's notch limit is relative to the live tones: give a negative number of dB, "
                   "such as -25, or a level from {} dBuV up",
                   lowest_absolute_notch_dbuv);
            line.relative = false;
        }
        line.points = flat(line.span(), level_db);
        line.evidence = evidence::user;
        found = true;
    }
    ensure(found, "there is no rule '{}' to override for this plan and mask", rule);
}

/// Clears the way for a user's line, and says whether it is still to be added.
bool make_room(std::vector<limit>& lines, const limit& given)
{
    validate_user_line(given);
    if (given.rule == rule_id::total_level) {
        const auto lowest =
            std::min_element(given.points.begin(), given.points.end(),
                             [](auto& a, auto& b) { return a.level_db < b.level_db; });
        apply_override(lines, given.rule, lowest->level_db);
        return false;
    }
    std::vector<limit> kept;
    for (const auto& line : lines) {
        const bool alike =
            line.detector == given.detector && line.rbw_hz == given.rbw_hz && !line.relative;
        if (line.rule != given.rule || (!alike && line.evidence != evidence::unknown))
            kept.push_back(line);
        else if (line.evidence != evidence::unknown)
            for (const auto& part : crop_outside(line, given.span()))
                kept.push_back(part);
    }
    lines = kept;
    return true;
}

} // namespace

frequency_range transition_span(const band_plan& plan, double rbw_hz)
{
    const double zone_hz = 1.75 * plan.spacing_hz() + 1.5 * rbw_hz;
    return {plan.first_hz() - zone_hz, plan.last_hz() + zone_hz};
}

double narrow_band_offset_db(double frequency_hz)
{
    return correction{0, {{9e3, 0}, {95e3, -14}}}.at(frequency_hz);
}

limit fcc_15_107c()
{
    // The level was read in the regulation; the detector and bandwidth are recalled.
    return {"fcc-15.107c",      detector::quasi_peak, 9e3, flat({535e3, 1705e3}, 60),
            "47 CFR 15.107(c)", evidence::standard};
}

std::vector<limit> limits(const tone_mask& mask, const limit_options& options)
{
    ensure(options.device_class == 122 || options.device_class == 134,
           "the device class is 122 or 134, not {}", options.device_class);
    const auto& plan = mask.plan();
    const frequency_range tones{plan.first_hz(), plan.last_hz()};

    auto lines = plan.region == region::fcc    ? fcc_limits(plan)
                 : plan.region == region::arib ? arib_limits(plan)
                                               : en50065_limits(plan, options);
    for (const auto& notch : mask.notches())
        lines.push_back(notch_limit(plan, notch));
    if (plan.family == family::g3)
        lines.push_back({rule_id::flatness, detector::rms, 0, flat(tones, 2), "B.3.2",
                         evidence::standard, true});
    if (plan.family == family::prime)
        lines.push_back({rule_id::output_capability, detector::rms, 0,
                         flat(tones, options.three_phase ? 114 : 120), "C.4.2",
                         evidence::standard});
    std::vector<limit> added;
    for (const auto& given : options.lines)
        if (make_room(lines, given))
            added.push_back(given);
    lines.insert(lines.end(), added.begin(), added.end());
    for (const auto& [rule, level_db] : options.overrides)
        apply_override(lines, rule, level_db);
    return lines;
}

} // namespace gr::nbplc
