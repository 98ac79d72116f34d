// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/waveform.h"

#include "rules/trace_reading.h"
#include "spec/limit_lines.h"
#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::rules
{

// Chosen: more time alone decides nothing where half of the reading is foreign, and near the line.
constexpr double mostly_foreign_db = 6;
// Derived: the allowance for scatter raises a gated reading of mere noise by less.
constexpr double gated_scatter_db = 3;

/// A recording cannot tell its own noise from a modem's hiss. But its white floor is the recorder's
/// as far as an analyser's trace does not have it.
double waveform::proven_noise(const measure::bank_reading& bank, const common_facts& all) const
{
    if (facts.computed || bank.rbw_hz != wide_rbw_hz)
        return 0;
    const double least = floor_of(bank)->least_noise;
    const frequency_range trusted{bank.span.start_hz,
                                  std::min(bank.span.stop_hz, d_recorder.trusted_to_hz())};
    const double added_db = *std::min_element(bank.correction_db.begin(), bank.correction_db.end());
    double hiss = INFINITY;
    for (const auto* other : all.inputs)
        hiss = std::min(hiss, volts_from_dbuv(other->most_white_noise_dbuv(trusted) - added_db));
    return hiss < least ? std::sqrt(least * least - hiss * hiss) : 0;
}

timing waveform::timing_of(const measure::bank_reading& bank, const limit& line,
                           const common_facts& all) const
{
    // Silence before the signal starts settles nothing.
    const bool late = !options.period && d_signal.occupied && d_seen.envelope &&
                      d_seen.traffic.since_seconds < settling_seconds;
    timing time;
    if (gate_found_the_frames(all))
        time.senders = d_senders;
    else if (back_to_back() && !band_missing.empty())
        time.unseen_duty = all.least_duty;
    // A live signal that began within the interval has driven the meters for its share of it.
    if (is_live && late && is_sparse())
        time.unseen_duty = d_seen.traffic.duty;
    time.settled = bank.settled() && (!late || time.is_gated() || time.unseen_duty < 1);
    time.recorders_noise = proven_noise(bank, all);
    time.goes_on = line.relative;
    if (options.period)
        time.repeats_per_second = std::max(1.0, 1 / d_seen.seconds);
    return time;
}

/// The mean reading on the live tones that lie under the recorder's slope.
double waveform::live_tone_level(const trace& bank, const std::vector<float>& levels) const
{
    double sum = 0, count = 0;
    for (int tone : mask.live())
        if (const double hz = tone * plan().spacing_hz();
            hz <= d_recorder.trusted_to_hz() || count == 0)
            sum += level_at(bank, levels, hz), ++count;
    return sum / count;
}

std::vector<span_bounds> waveform::about_a_line(const limit& whole, const common_facts& all) const
{
    const auto* bank = d_seen.find(whole.rbw_hz);
    const auto line = bank ? crop(whole, bank->span) : std::nullopt;
    if (!line || (line->relative && (!band_missing.empty() || is_muffled(all))))
        return {};
    const double top_hz =
        std::min(d_recorder.trusted_to_hz(), facts.computed ? INFINITY : all.top_hz);
    const auto flat = crop(*line, {0, top_hz});
    const auto unread = [&](obstacle cause, const std::string& note) {
        return flat ? std::vector{without_readings(*flat, cause, note)}
                    : std::vector<span_bounds>();
    };
    if (!bank->measured())
        return unread(obstacle::length, "the " + format_hz(whole.rbw_hz) +
                                            " filter needs an unbroken record of " +
                                            format_seconds(bank->window_seconds));
    if (line->relative && !d_signal.recognised)
        return unread(obstacle::signal, d_signal.doubt);
    if (!line->relative && !options.calibrated)
        return unread(obstacle::volts, "the samples have no volts scale");

    const auto time = timing_of(*bank, *line, all);
    const auto bounds_of = [&](int sender) {
        return bound_channels(*bank, line->detector, time, floor_of(*bank), options.ambient,
                              sender);
    };
    // A line that is relative to the tones lies at another level for each sender.
    std::vector views{bounds_of(measure::nobody)};
    if (line->relative && time.senders.size() > 1)
        for (std::size_t n = 0; n < time.senders.size(); ++n)
            if (!time.senders[n].is_fragment)
                views.push_back(bounds_of(n));
    std::vector<span_bounds> said;
    if (flat)
        said.push_back(along(*flat, *bank, views, time, false));
    if (const auto on_the_slope = crop(*line, {top_hz, INFINITY})) {
        said.push_back(along(*on_the_slope, *bank, views, time, true));
        for (auto& here : said.back().points)
            if (here.why == obstacle::floor && std::isfinite(all.top_hz))
                here.upper.proven_db = NAN;
    }
    return said;
}

span_bounds waveform::along(const limit& line, const measure::bank_reading& bank,
                            const std::vector<channel_bounds>& views, const timing& time,
                            bool on_the_slope) const
{
    const bool slow = is_slow(line.detector), unsettled = slow && !time.settled;
    const bool raised = slow && (time.is_gated() || time.unseen_duty < 1);
    auto frequencies = tuning_points(bank, views[0].upper_dbuv, line.span());
    for (const auto& corner : line.points)
        frequencies.push_back(corner.frequency_hz);
    // They are nearly in order, which is the worst case of std::sort.
    std::stable_sort(frequencies.begin(), frequencies.end());
    const auto carriers =
        carriers_in(bank.activity.frames.windows ? bank.rms_dbuv : bank.peak_dbuv);

    const auto point_at = [&](double hz, const channel_bounds& bounds, double lowest_shift,
                              double highest_shift) {
        const auto [below, above] = channels_around(bank, hz);
        const double level = line.level_at(hz);
        const double explained_db =
            std::max(bounds.explained_db[below], bounds.explained_db[above]);
        point here{hz,
                   held_against(level + lowest_shift, level_at(bank, bounds.upper_dbuv, hz),
                                std::max(bounds.hidden_db[below], bounds.hidden_db[above])),
                   held_against(level + highest_shift, level_at(bank, bounds.lower_dbuv, hz),
                                -explained_db)};
        here.peak_bound =
            (unsettled || raised) && bounds.upper_dbuv[below] > bank.peak_dbuv[below] - 1e-3;
        here.stands_out = explained_db < standing_out_db;
        here.upper_sender = name_of(bounds.upper_sender[below]);
        here.lower_sender = name_of(bounds.lower_sender[below]);
        // A live line will show by itself what more time decides, once the detectors have risen.
        const double recorded_dbuv = level_at(bank, bank.readings(line.detector), hz);
        const bool is_open_by_the_gates = raised && !unsettled && !line.relative &&
                                          recorded_dbuv < level &&
                                          here.upper.reading_db > recorded_dbuv + gated_scatter_db;
        const bool mostly_foreign = !is_live && !is_open_by_the_gates &&
                                    explained_db > mostly_foreign_db &&
                                    here.lower.margin_db < mostly_foreign_db;
        if (here.is_open())
            here.why = here.upper.margin_db >= 0                    ? obstacle::edge
                       : here.lower.margin_db < 0 || mostly_foreign ? bounds.explained_by[below]
                       : unsettled || is_live                       ? obstacle::settling
                                                                    : obstacle::sparse;
        here.excess_db = -(unsettled && mostly_foreign ? here.lower : here.upper).margin_db;
        return here;
    };

    span_bounds said{line.span(), {}};
    said.in_rolloff = on_the_slope;
    for (const auto& bounds : views) {
        const double lowest_shift = line.relative ? live_tone_level(bank, bounds.lower_dbuv) : 0;
        const double highest_shift = line.relative ? live_tone_level(bank, bounds.upper_dbuv) : 0;
        for (std::size_t n = 0; n < frequencies.size(); ++n) {
            const auto here = point_at(frequencies[n], bounds, lowest_shift, highest_shift);
            if (n == said.points.size())
                said.points.push_back(here);
            else if (here.is_worse_than(said.points[n]))
                said.points[n] = here;
        }
    }
    for (auto& here : said.points) {
        const double hz = here.frequency_hz;
        here.allow_for(obstacle::droop,
                       on_the_slope ? d_recorder.proven_droop_db(hz) : droop_against(line, hz),
                       options.guard_db);
        if (facts.computed)
            continue;
        allow_for_the_port(here, line);
        weigh_failure(here, line, bank, carriers);
        weigh_pass(here, line, bank);
    }
    if (unsettled)
        said.pass_note =
            "by an upper bound, for this recording of " + format_seconds(d_seen.seconds);
    if (raised)
        said.fail_note = said.pass_note = "as if the frames came back to back";
    else if (unsettled)
        said.fail_note = "over the limit before the detector had settled";
    return said;
}

/// A line that is relative to the tones droops with them.
double waveform::droop_against(const limit& line, double hz) const
{
    const double of_the_tones_db = line.relative ? d_recorder.droop_db(plan().first_hz()) : 0;
    return std::max(0.0, d_recorder.droop_db(hz) - of_the_tones_db);
}

} // namespace gr::nbplc::rules
