// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/waveform.h"

#include "rules/trace_reading.h"
#include "spec/limit_lines.h"
#include "spec/units.h"

#include <algorithm>
#include <numeric>

namespace gr::nbplc::rules
{
namespace
{

// Derived: how far noise can lift the crest of the signal, in its own r.m.s. values.
constexpr double noise_on_a_crest = 3;
// Derived: the highest of many crests exceeds its usual power by this many means once in 8 times.
constexpr double crest_luck = 2;
// Derived: in the noise that the tone meter lets through, a tone's mean over so many symbols
// scatters by under 0.3 dB.
constexpr double fewest_symbols_to_fail = 50;
// Derived: 20 dB over the noise, a tone's power in the shortest frame scatters by a quarter of
// this.
constexpr double unlike_frame_db = 1.2;
// Chosen: modems on one bench differ by less.
constexpr double through_the_line_db = 3;

double mean_power_db(const std::vector<double>& levels_db)
{
    double sum = 0;
    for (double level : levels_db)
        sum += power_from_db(level);
    return db_from_power(sum / levels_db.size());
}

/// The level of the tone that lies furthest from their mean, against that mean, and its index.
std::pair<double, std::size_t> worst_tone(const std::vector<double>& levels_db)
{
    const double mean_db = mean_power_db(levels_db);
    const auto [weakest, strongest] = std::minmax_element(levels_db.begin(), levels_db.end());
    const auto worst = *strongest - mean_db > mean_db - *weakest ? strongest : weakest;
    return {*worst - mean_db, worst - levels_db.begin()};
}

/// By how much a second of frames may have a higher crest than so many seconds of them. The crest's
/// power grows with the logarithm of the number of independent samples.
double unseen_crest_db(double width_hz, double seconds)
{
    if (seconds >= settling_seconds)
        return 0;
    const double luck = crest_luck * (1 - seconds / settling_seconds);
    return db_from_power((std::log(width_hz * settling_seconds) + luck) /
                         std::log(std::max(width_hz * seconds, 10.0)));
}

/// Takes off the parabola in log f that fits the tones best, as far as a load usually bends them.
std::vector<double> without_tilt(std::vector<double> levels_db, const tone_mask& mask)
{
    const auto count = levels_db.size();
    const auto dot = [](const auto& a, const auto& b) {
        return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
    };
    // By Gram and Schmidt: the constant, the slope and the bend, each without those before it.
    std::vector<std::vector<double>> shapes;
    std::vector<double> tilt_db(count);
    for (std::size_t power = 0; power < std::min<std::size_t>(3, count - 1); ++power) {
        std::vector<double> shape;
        for (std::size_t n = 0; n < count; ++n)
            shape.push_back(std::pow(std::log(mask.live()[n]), power));
        for (const auto& earlier : shapes) {
            const double share = dot(shape, earlier) / dot(earlier, earlier);
            for (std::size_t n = 0; n < count; ++n)
                shape[n] -= share * earlier[n];
        }
        const double weight = power ? dot(levels_db, shape) / dot(shape, shape) : 0;
        for (std::size_t n = 0; n < count; ++n)
            tilt_db[n] += weight * shape[n];
        shapes.push_back(std::move(shape));
    }
    const auto [lowest, highest] = std::minmax_element(tilt_db.begin(), tilt_db.end());
    const double share = usual::tilt_db / std::max({usual::tilt_db, -*lowest, *highest});
    for (std::size_t n = 0; n < count; ++n)
        levels_db[n] -= share * tilt_db[n];
    return levels_db;
}

} // namespace

std::vector<span_bounds> waveform::about_the_whole_band(const limit& line,
                                                        const common_facts& all) const
{
    if (!band_missing.empty() || is_muffled(all))
        return {};
    if (line.rule == rule_id::flatness)
        return {flatness(line)};
    if (!options.calibrated)
        return {without_readings(line, obstacle::volts, "the samples have no volts scale")};
    if (!d_seen.envelope)
        return {without_readings(line, obstacle::length, d_signal.doubt)};
    const double level = line.points[0].level_db;
    if (line.rule == rule_id::output_capability) {
        const double reading = d_seen.envelope->active_dbuv;
        const bound both{reading, level, reading - level, reading - level};
        auto drooping = both;
        drooping.proven_db += d_recorder.droop_db(plan().last_hz());
        const bool can_fail = d_signal.occupied && !band_on_the_slope();
        return {{line.span(), {{NAN, both, can_fail ? drooping : bound{}}}}};
    }
    const bool narrow_band = plan().region == region::cenelec_a &&
                             line.evidence != evidence::user && facts.bandwidth &&
                             facts.bandwidth->width_hz() < narrow_band_hz;
    const double most = level + (narrow_band ? narrow_band_offset_db(facts.bandwidth->stop_hz) : 0);
    const double peak = d_seen.envelope->peak_dbuv;
    const double own = volts_from_dbuv(peak) - foreign_volts(line.span());
    point here{NAN, held_against(most, peak),
               held_against(most, peak, dbuv_from_power(own > 0 ? own * own : 0) - peak)};
    here.excess_db = peak - most;
    if (here.is_open())
        here.why = obstacle::floor;
    allow_for_unseen_crests(here);
    here.allow_for(obstacle::droop, d_recorder.droop_db(middle_hz()), options.guard_db);
    span_bounds said{line.span(), {here}};
    if (narrow_band)
        said.pass_note = said.fail_note =
            "the narrow-band limit, as the signal is under 5 kHz wide";
    return {said};
}

void waveform::allow_for_unseen_crests(point& here) const
{
    if (!back_to_back() || options.period || !d_signal.occupied)
        return;
    // The crest is that of the loudest sender.
    double share = 1, loudest_dbuv = -INFINITY;
    for (std::size_t n = 0; n < d_senders.size(); ++n) {
        if (level_of_sender(n) > loudest_dbuv && !(d_senders[n].is_fragment && n > 0)) {
            loudest_dbuv = level_of_sender(n);
            share = d_senders[n].share;
        }
    }
    here.allow_for(obstacle::sparse,
                   unseen_crest_db(plan().last_hz() - plan().first_hz(), share * d_seen.seconds));
}

/// What the floor in a passband can add to the crest of the signal there.
double waveform::foreign_volts(frequency_range passband) const
{
    for (const auto& bank : facts.traces) {
        if (bank.rbw_hz != narrow_rbw_hz || bank.floor_dbuv.size() < 2)
            continue;
        const auto [first, last] = channels_in(bank, passband);
        double power = 0;
        for (auto k = first; k < last; ++k)
            power += power_from_db(bank.floor_dbuv[k] - 120);
        const double step_hz = bank.frequency_hz[1] - bank.frequency_hz[0];
        return noise_on_a_crest * std::sqrt(power * step_hz / (noise_bandwidth * bank.rbw_hz));
    }
    return 0;
}

span_bounds waveform::flatness(const limit& line) const
{
    if (!d_signal.many_tones || d_seen.tone_power_dbuv.empty())
        return without_readings(line, obstacle::signal,
                                d_signal.recognised ? "too few clean symbols to measure each tone"
                                                    : d_signal.doubt);
    auto worst = flatness_of(d_seen.tone_power_dbuv, facts.level_dbuv.value_or(NAN), line);
    for (const auto& own : d_seen.tones_by_sender) {
        if (d_senders.empty() || d_senders[own.sender].is_fragment)
            continue;
        auto here = d_has_several_senders ? flatness_of(own, line) : worst;
        allow_for_unlike_frames(here, own, line);
        if (here.is_worse_than(worst))
            worst = here;
    }
    return {line.span(), {worst}};
}

point waveform::flatness_of(const measure::sender_tones& own, const limit& line) const
{
    point here{NAN, {NAN, NAN, NAN, -INFINITY}, {NAN, NAN, NAN, 0}, obstacle::sparse};
    if (own.symbols > 0)
        here = flatness_of(own.power_dbuv, level_of_sender(own.sender), line);
    if (own.symbols < fewest_symbols_to_fail)
        here.excuse(obstacle::sparse, INFINITY);
    // On a test network all senders are at hand. Else the weaker ones are heard through the line.
    for (std::size_t n = 0; !options.on_network && n < d_senders.size(); ++n)
        if (level_of_sender(n) > level_of_sender(own.sender) + through_the_line_db)
            here.excuse(obstacle::load, INFINITY);
    here.upper_sender = here.lower_sender = name_of({int(own.sender), own.address});
    return here;
}

/// Modems that sound alike count as one sender, and the mean of their tones hides a fault of one.
void waveform::allow_for_unlike_frames(point& here, const measure::sender_tones& own,
                                       const limit& line) const
{
    const double most = line.points[0].level_db;
    for (const auto* extremes : {&own.lowest_dbuv, &own.highest_dbuv}) {
        const double mean_db = extremes->empty() ? 0 : mean_power_db(own.power_dbuv);
        for (std::size_t n = 0; n < extremes->size(); ++n) {
            const double margin = most - std::abs((*extremes)[n] - mean_db);
            if (std::abs((*extremes)[n] - own.power_dbuv[n]) > unlike_frame_db &&
                margin < here.upper.proven_db)
                here.allow_for(obstacle::sparse, here.upper.proven_db - margin);
        }
    }
}

point waveform::flatness_of(std::vector<double> tones, double level_dbuv, const limit& line) const
{
    while (tones.size() > 1 &&
           mask.live()[tones.size() - 1] * plan().spacing_hz() > d_recorder.trusted_to_hz())
        tones.pop_back();
    const double most = line.points[0].level_db;
    const auto [deviation, index] = worst_tone(tones);
    const double margin = most - std::abs(deviation);
    point here{mask.live()[index] * plan().spacing_hz(),
               {deviation, std::copysign(most, deviation), margin, margin},
               {}};
    here.lower = here.upper;
    // The recorder may droop by any share of its allowance.
    const auto margins_without = [&](double (recorder::*loss_db)(double) const) {
        std::pair<double, double> least_and_most{margin, margin};
        for (double share : {0.25, 0.5, 0.75, 1.0}) {
            auto undrooped = tones;
            for (std::size_t n = 0; n < tones.size(); ++n)
                undrooped[n] += share * (d_recorder.*loss_db)(mask.live()[n] * plan().spacing_hz());
            const double then_db = most - std::abs(worst_tone(undrooped).first);
            least_and_most = {std::min(least_and_most.first, then_db),
                              std::max(least_and_most.second, then_db)};
        }
        return least_and_most;
    };
    std::tie(here.upper.proven_db, here.lower.proven_db) = margins_without(&recorder::droop_db);
    if (here.is_open())
        here.why = obstacle::droop;
    // Wherever the tones on the slope put the mean, it cannot be near both of these.
    if (const auto [weakest, strongest] = std::minmax_element(tones.begin(), tones.end());
        band_on_the_slope())
        here.lower.proven_db = std::max(here.lower.proven_db, most - (*strongest - *weakest) / 2);
    here.failure_may_owe(no_filter, margins_without(&recorder::plain_filter_db).second - margin);
    // Flatness is defined into 50 ohm. A line's echoes ripple any signal, and a network tilts it.
    const double tilt_db = most - std::abs(worst_tone(without_tilt(tones, mask)).first) - margin;
    if (is_far_from_the_modem(level_dbuv) && !options.on_network)
        here.excuse(obstacle::load, INFINITY);
    else if (options.on_network && !options.into_50_ohm)
        here.excuse(obstacle::load, std::max(0.0, tilt_db));
    else if (!options.into_50_ohm && !facts.computed)
        here.failure_may_owe(load_50_ohm, tilt_db);
    return here;
}

} // namespace gr::nbplc::rules
