// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/channel_bounds.h"
#include "rules/conditions.h"
#include "rules/floor.h"
#include "rules/presence.h"
#include "rules/recorder.h"
#include "rules/task.h"
#include "rules/trace_reading.h"
#include "rules/witness.h"
#include "spec/limit_lines.h"
#include "spec/units.h"

#include <fmt/core.h>

#include <algorithm>

namespace gr::nbplc::rules
{
namespace
{

// Derived: a sender that takes this share of the time reads within 1 dB of back to back.
constexpr double least_duty = 0.9;
// Complex samples are brought to the line from here up, clear of their own carrier.
constexpr double lowest_complex_hz = 9e3;
// Chosen: a x10 probe that nobody declared, and a line between the modem and the recorder.
constexpr double low_level_db = 20, far_from_the_modem_db = 10;
// Chosen: an input this far under another of the same modem has a filter in it that nobody
// declared.
constexpr double muffled_db = 15;
// Derived: how far noise can lift the crest of the signal, in its own r.m.s. values.
constexpr double noise_on_a_crest = 3;
// Chosen: a sender with less of the time is only the start of the record, or a stray frame.
constexpr double least_sender_share = 0.01;
// Derived: if a gate opens for less of the frames' time, it has found only their preambles.
constexpr double least_gated_share = 0.4;
// Chosen: more time alone decides nothing where half of the reading is foreign, and near the line.
constexpr double mostly_foreign_db = 6;
// Chosen: what is within this much of the frames' level in the pauses goes on there.
constexpr double goes_on_db = 6;
// Derived: the highest of many crests exceeds its usual power by this many means once in 8 times.
constexpr double crest_luck = 2;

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

/// A bound with so many volts added to the reading that it rests on. `sign` is 1 for an upper one.
double margin_with(const bound& side, double sign, double volts)
{
    const double moved = volts_from_dbuv(side.limit_db - side.proven_db) + sign * volts;
    return moved > 0 ? side.limit_db - dbuv_from_power(moved * moved) : INFINITY;
}

/// Takes so much off a point's margin. If that takes its pass away, `why` is the obstacle.
void allow_for(point& here, obstacle why, double db, double guard_db)
{
    const bool passed = here.upper.proven_db >= guard_db;
    here.upper.proven_db -= db;
    if (passed && here.upper.proven_db < guard_db) {
        here.why = why;
        here.excess_db = -here.upper.proven_db;
    }
}

class waveform : public witness
{
public:
    waveform(const tone_mask& its_mask, const check_options& its_options, measure::observation seen,
             bool live)
        : witness(its_mask, its_options), d_seen(std::move(seen)), d_live(live),
          d_wide(d_seen.find(wide_rbw_hz))
    {
        is_waveform = true;
        sample_rate = d_seen.sample_rate;
        band_missing = why_band_is_missing(plan(), d_seen.sample_rate, options.trusted_span());
        const bool declared = options.exact || options.computed.value_or(false);
        d_computed = declared || options.computed.value_or(!options.full_scale && d_wide &&
                                                           options.ambient.empty() &&
                                                           d_wide->activity.floorless);
        d_seen.clipped &= !declared;
        if (d_computed && band_missing.empty())
            all_there_is = {options.flat_to_hz ? lowest_complex_hz : 0,
                            options.flat_to_hz.value_or(d_seen.sample_rate / 2)};
        if (!d_computed) {
            d_recorder = recorder(d_seen, plan(), options);
            d_floors = find_floors(d_seen, plan(), options, d_recorder.trusted_to_hz());
        }
        note_traces();
        d_signal = find_signal(mask, facts.traces, d_seen, band_missing);
        signal_doubt = d_signal.doubt;
        note_facts();
        note_tuning();
        note_senders();
    }

    std::vector<span_bounds> bounds_on(const limit& line, const common_facts& all) const override
    {
        auto said = line.rbw_hz == 0 ? about_the_whole_band(line, all) : about_a_line(line, all);
        for (auto& each : said)
            qualify(each, line, all);
        return said;
    }

    std::vector<condition> conditions(const common_facts& all) const override
    {
        std::vector<condition> found;
        if (options.period)
            found.push_back({"looped", "The record of " + format_seconds(d_seen.seconds) +
                                           " was looped. A longer one may hold a higher peak."});
        if (is_sparse() && d_signal.occupied)
            found.push_back(
                {"low-duty",
                 fmt::format("Frames take {:.2g} % of the time. They were judged {}.",
                             100 * d_wide->activity.duty,
                             back_to_back() ? "as if they came back to back"
                                            : "as recorded, and would read higher back to back")});
        if (facts.senders_dbuv.size() > 1)
            found.push_back(about_senders(facts.senders_dbuv));
        if (const auto level = facts.level_dbuv;
            level && (*level <= plan().default_level_dbuv - low_level_db ||
                      (is_far_from_the_modem() && !tones_are_flat())))
            found.push_back(
                {"low-level",
                 fmt::format("The level is {:.0f} dB under the usual {:.0f} dBuV of {}. "
                             "Is there an oscilloscope probe or an attenuator that was not "
                             "declared, or a power line "
                             "between the modem and the recorder?",
                             plan().default_level_dbuv - *level, plan().default_level_dbuv,
                             plan().name)});
        if (is_muffled(all))
            found.push_back({"disagree",
                             "The signal is far weaker than in another input, so this "
                             "one passes nothing. If it was taken behind a filter, give "
                             "it a span or a transducer."});
        if (const auto about_tuning = tuning_condition())
            found.push_back(*about_tuning);
        if (options.volts_assumed && options.calibrated)
            found.push_back({"assumed-volts", "The input does not say that its numbers are volts. "
                                              "That was assumed."});
        return found;
    }

private:
    double middle_hz() const { return (plan().first_hz() + plan().last_hz()) / 2; }
    double port_db() const { return options.at_port ? port_loss_db : 0; }
    bool is_sparse() const
    {
        return d_wide && d_wide->activity.has_pauses && d_wide->activity.duty < least_duty;
    }
    bool is_far_from_the_modem() const
    {
        return !d_computed && !options.on_network && facts.level_dbuv &&
               *facts.level_dbuv <= plan().default_level_dbuv - far_from_the_modem_db;
    }
    bool tones_are_flat() const
    {
        for (const auto& line : limits(mask, options.limits))
            if (line.rule == rule_id::flatness)
                return !(flatness(line).points[0].upper.margin_db < 0);
        return true;
    }
    bool back_to_back() const { return !options.as_recorded && !d_computed && !d_live; }
    bool is_muffled(const common_facts& all) const
    {
        return facts.level_dbuv && *facts.level_dbuv < all.loudest_dbuv - muffled_db;
    }
    bool band_on_the_slope() const
    {
        return plan().last_hz() + plan().spacing_hz() / 2 > d_recorder.trusted_to_hz();
    }

    const recorder_floor* floor_of(const measure::bank_reading& bank) const
    {
        return d_computed ? nullptr : &d_floors[&bank - d_seen.banks.data()];
    }

    void note_traces()
    {
        for (const auto& bank : d_seen.banks) {
            auto& shown = facts.traces.emplace_back(bank.within_span());
            shown.input = options.name;
            const auto* floor = floor_of(bank);
            for (auto k = bank.first_in_span; floor && k < floor->noise.size(); ++k)
                shown.floor_dbuv.push_back(
                    dbuv_from_power(floor->noise[k] * floor->noise[k] + 1e-30) +
                    bank.correction_db[k]);
        }
    }

    void note_facts()
    {
        if (const trace* fine = d_seen.find(100); fine && fine->measured() && d_signal.occupied)
            facts.bandwidth = bandwidth_20db(*fine);
        facts.computed = d_computed;
        facts.seconds = d_seen.seconds;
        facts.signal_found = d_signal.recognised;
        facts.clipped = d_seen.clipped;
        facts.gaps = d_seen.gaps;
        facts.frames = d_seen.frames;
        facts.tone_power_dbuv = d_seen.tone_power_dbuv;
        if (d_seen.envelope && d_signal.occupied) {
            facts.duty = d_seen.envelope->duty;
            if (options.calibrated)
                facts.level_dbuv = d_seen.envelope->active_dbuv + port_db();
        }
        if (band_missing.empty() && options.calibrated)
            facts.noise_dbuv = noise_in_band(d_seen, plan(), d_signal.recognised);
        if (facts.noise_dbuv)
            *facts.noise_dbuv += port_db();
    }

    void note_senders()
    {
        if (!back_to_back() || !d_wide || d_wide->senders.empty())
            return;
        // Behind a filter the frames may show in time, though nothing stands out of the spectrum.
        if (!d_signal.occupied && (band_missing.empty() || !d_wide->activity.has_pauses))
            return;
        const double share = d_wide->senders[0].share;
        if (share >= least_duty)
            return;
        duty = share;
        for (const auto& sender : d_wide->senders)
            if (sender.share >= least_sender_share && band_missing.empty() && options.calibrated)
                facts.senders_dbuv.push_back(level_of(sender));
    }

    double level_of(const measure::sender_reading& sender) const
    {
        return sender.level_dbuv + options.correction.at(middle_hz()) + port_db();
    }

    /// NaN unless there are several to tell apart.
    double sender_dbuv(int number) const
    {
        return number < 0 || facts.senders_dbuv.size() < 2 ? NAN
                                                           : level_of(d_wide->senders[number]);
    }

    /// Behind a filter only the frames' harmonics show, and those may be lost in the noise.
    bool gate_found_the_frames(const common_facts& all) const
    {
        if (!band_missing.empty() && !(d_wide && d_wide->activity.has_pauses))
            return false;
        return duty < 1 && (band_missing.empty() || duty >= least_gated_share * all.least_duty ||
                            all.least_duty == 1);
    }

    /// Whether a signal that no frame has placed seems to lie in the wrong place.
    bool seems_off_tune() const
    {
        const auto& band = d_signal.undecoded;
        return band && band->is_misplaced() && (band->has_tones || d_seen.max_offset_hz > 0);
    }

    void note_tuning()
    {
        unplaced = d_signal.undecoded.has_value();
        if (d_signal.occupied)
            facts.frequency_offset_hz = d_seen.offset_hz;
        if (!seems_off_tune())
            return;
        facts.frequency_offset_hz = d_seen.offset_hz.value_or(0) + d_signal.undecoded->offset_hz;
        // On a wire there is no carrier, so a band in the wrong place is the modem's own fault.
        mistuned = d_seen.max_offset_hz > 0;
        if (mistuned || !d_signal.recognised) {
            signal_doubt = d_signal.doubt = "a signal like that of " + plan().name +
                                            " seems to lie " +
                                            describe_offset(*facts.frequency_offset_hz);
            facts.signal_found = d_signal.recognised = false;
        }
    }

    std::optional<condition> tuning_condition() const
    {
        if (!facts.frequency_offset_hz)
            return std::nullopt;
        if (seems_off_tune())
            return about_being_off_tune(*facts.frequency_offset_hz, d_seen.max_offset_hz);
        return about_retuning(*facts.frequency_offset_hz, d_seen.skipped_seconds);
    }

    timing timing_of(const measure::bank_reading& bank, const limit& line,
                     const common_facts& all) const
    {
        // Silence before the signal starts settles nothing.
        const bool late = !options.period && d_signal.occupied && d_seen.envelope &&
                          d_seen.envelope->since_seconds < settling_seconds;
        timing time;
        time.gated = gate_found_the_frames(all);
        time.behind_a_filter = !band_missing.empty();
        if (back_to_back() && !time.gated && !band_missing.empty())
            time.unseen_duty = all.least_duty;
        // A live signal that began within the interval has driven the meters for its share of it.
        if (d_live && late && is_sparse())
            time.unseen_duty = d_wide->activity.duty;
        time.settled = bank.settled() && (!late || time.gated || time.unseen_duty < 1);
        time.goes_on = line.relative;
        if (options.period)
            time.repeats_per_second = std::max(1.0, 1 / d_seen.seconds);
        return time;
    }

    /// The mean reading on the live tones that lie under the recorder's slope.
    double live_tone_level(const trace& bank, const std::vector<float>& levels) const
    {
        double sum = 0, count = 0;
        for (int tone : mask.live())
            if (const double hz = tone * plan().spacing_hz();
                hz <= d_recorder.trusted_to_hz() || count == 0)
                sum += level_at(bank, levels, hz), ++count;
        return sum / count;
    }

    std::vector<span_bounds> about_a_line(const limit& whole, const common_facts& all) const
    {
        const auto* bank = d_seen.find(whole.rbw_hz);
        const auto line = bank ? crop(whole, bank->span) : std::nullopt;
        if (!line || (line->relative && (!band_missing.empty() || is_muffled(all))))
            return {};
        const double top_hz = std::min(d_recorder.trusted_to_hz(),
                                       d_recorder.may_droop() ? all.droop_top_hz : INFINITY);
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
        const auto bounds =
            bound_channels(*bank, line->detector, time, floor_of(*bank), options.ambient);
        std::vector<span_bounds> said;
        if (flat)
            said.push_back(along(*flat, *bank, bounds, time, false));
        if (const auto on_the_slope = crop(*line, {top_hz, INFINITY}))
            said.push_back(along(*on_the_slope, *bank, bounds, time, true));
        return said;
    }

    span_bounds along(const limit& line, const measure::bank_reading& bank,
                      const channel_bounds& bounds, const timing& time, bool on_the_slope) const
    {
        const double lowest_shift = line.relative ? live_tone_level(bank, bounds.lower_dbuv) : 0;
        const double highest_shift = line.relative ? live_tone_level(bank, bounds.upper_dbuv) : 0;
        const bool slow = is_slow(line.detector), unsettled = slow && !time.settled;
        const bool raised = slow && (time.gated || time.unseen_duty < 1);
        auto frequencies = tuning_points(bank, bounds.upper_dbuv, line.span());
        for (const auto& corner : line.points)
            frequencies.push_back(corner.frequency_hz);
        // They are nearly in order, which is the worst case of std::sort.
        std::stable_sort(frequencies.begin(), frequencies.end());
        const auto carriers =
            carriers_in(bank.activity.frame_rms.empty() ? bank.peak_dbuv : bank.rms_dbuv);

        span_bounds said{line.span(), {}};
        said.in_rolloff = on_the_slope;
        for (double hz : frequencies) {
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
            here.upper_sender_dbuv = sender_dbuv(bounds.upper_sender[below]);
            here.lower_sender_dbuv = sender_dbuv(bounds.lower_sender[below]);
            // A live line will show by itself what more time decides, once the detectors have
            // risen.
            const bool mostly_foreign = !d_live && explained_db > mostly_foreign_db &&
                                        here.lower.margin_db < mostly_foreign_db;
            if (here.upper.proven_db < 0 && here.lower.proven_db >= 0)
                here.why = here.upper.margin_db >= 0                    ? obstacle::edge
                           : here.lower.margin_db < 0 || mostly_foreign ? bounds.explained_by[below]
                           : unsettled || d_live                        ? obstacle::settling
                                                                        : obstacle::sparse;
            here.excess_db = -(unsettled && mostly_foreign ? here.lower : here.upper).margin_db;
            allow_for(here, obstacle::droop,
                      on_the_slope ? d_recorder.proven_droop_db(hz) : droop_against(line, hz),
                      options.guard_db);
            allow_for_distortion(here, d_recorder.harmonics_volts(hz, line.rbw_hz, line.detector));
            if (here.lower.proven_db < 0)
                here.failure_assumes |= other_sources(bank, below, carriers);
            said.points.push_back(here);
        }
        if (unsettled)
            said.pass_note =
                "by the peak detector, for this recording of " + format_seconds(d_seen.seconds);
        if (raised)
            said.fail_note = said.pass_note = "as if the frames came back to back";
        else if (unsettled)
            said.fail_note = "over the limit before the detector had settled";
        return said;
    }

    /// A line that is relative to the tones droops with them.
    double droop_against(const limit& line, double hz) const
    {
        const double of_the_tones_db = line.relative ? d_recorder.droop_db(plan().first_hz()) : 0;
        return std::max(0.0, d_recorder.droop_db(hz) - of_the_tones_db);
    }

    /// The recorder's harmonics follow the signal as the modem's do, so they add or cancel in
    /// volts.
    void allow_for_distortion(point& here, double volts) const
    {
        if (volts == 0)
            return;
        const double upper_db = margin_with(here.upper, 1, volts),
                     lower_db = margin_with(here.lower, -1, volts);
        const bool turns_a_pass = here.upper.proven_db >= 0 && upper_db < 0;
        const bool turns_a_failure = here.lower.proven_db < 0 && lower_db >= 0;
        if (!d_recorder.distortion_is_stated()) {
            here.pass_assumes |= turns_a_pass ? no_distortion : 0u;
            here.failure_assumes |= turns_a_failure ? no_distortion : 0u;
            return;
        }
        here.upper.proven_db = upper_db;
        here.lower.proven_db = lower_db;
        if (turns_a_pass || turns_a_failure) {
            here.why = obstacle::distortion;
            here.excess_db = -upper_db;
        }
    }

    /// What else than the modem a failure in this channel may be.
    unsigned other_sources(const measure::bank_reading& bank, std::size_t k,
                           const std::vector<std::size_t>& carriers) const
    {
        if (d_computed)
            return 0;
        const bool is_carrier = std::any_of(carriers.begin(), carriers.end(), [&](auto at) {
            return std::abs(bank.frequency_hz[at] - bank.frequency_hz[k]) <=
                   carrier_bandwidths * bank.rbw_hz;
        });
        const auto& frames = bank.activity;
        const bool in_the_pauses =
            !frames.pause_rms.empty() &&
            2 * db_from_power(frames.frame_rms[k] / frames.pause_rms[k]) < goes_on_db;
        const bool no_modem = band_missing.empty() && !d_signal.recognised;
        return (is_carrier && d_recorder.may_alias() ? no_alias : 0u) |
               (options.ambient.empty() && (in_the_pauses || no_modem) ? no_neighbour : 0u);
    }

    std::vector<span_bounds> about_the_whole_band(const limit& line, const common_facts& all) const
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
        const double most =
            level + (narrow_band ? narrow_band_offset_db(facts.bandwidth->stop_hz) : 0);
        const double peak = d_seen.envelope->peak_dbuv;
        const double own = volts_from_dbuv(peak) - foreign_volts(line.span());
        point here{NAN, held_against(most, peak),
                   held_against(most, peak, dbuv_from_power(own > 0 ? own * own : 0) - peak)};
        here.excess_db = peak - most;
        if (here.upper.proven_db < 0 && here.lower.proven_db >= 0)
            here.why = obstacle::floor;
        allow_for_unseen_crests(here);
        allow_for(here, obstacle::droop, d_recorder.droop_db(middle_hz()), options.guard_db);
        span_bounds said{line.span(), {here}};
        if (narrow_band)
            said.pass_note = said.fail_note =
                "the narrow-band limit, as the signal is under 5 kHz wide";
        return {said};
    }

    void allow_for_unseen_crests(point& here) const
    {
        if (!back_to_back() || options.period || !d_signal.occupied)
            return;
        double share = d_seen.envelope->duty;
        if (duty < 1)
            share = std::min(share, std::max_element(d_wide->senders.begin(), d_wide->senders.end(),
                                                     [](auto& a, auto& b) {
                                                         return a.level_dbuv < b.level_dbuv;
                                                     })
                                        ->share);
        allow_for(here, obstacle::sparse,
                  unseen_crest_db(plan().last_hz() - plan().first_hz(), share * d_seen.seconds), 0);
    }

    /// What the floor in a passband can add to the crest of the signal there.
    double foreign_volts(frequency_range passband) const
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

    span_bounds flatness(const limit& line) const
    {
        if (!d_signal.many_tones || d_seen.tone_power_dbuv.empty())
            return without_readings(line, obstacle::signal,
                                    d_signal.recognised
                                        ? "too few clean symbols to measure each tone"
                                        : d_signal.doubt);
        auto worst = flatness_of(d_seen.tone_power_dbuv, line);
        if (facts.senders_dbuv.size() < 2)
            return {line.span(), {worst}};
        for (const auto& tones : d_seen.tone_power_by_sender_dbuv) {
            const double level = mean_power_db(tones) + db_from_power(tones.size()) + port_db();
            // A peer that is heard through the line says nothing of flatness.
            if (level < *facts.level_dbuv - far_from_the_modem_db)
                continue;
            auto here = flatness_of(tones, line);
            here.upper_sender_dbuv = here.lower_sender_dbuv = level;
            if (std::pair(here.lower.proven_db >= 0, here.upper.proven_db) <
                std::pair(worst.lower.proven_db >= 0, worst.upper.proven_db))
                worst = here;
        }
        return {line.span(), {worst}};
    }

    point flatness_of(std::vector<double> tones, const limit& line) const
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
        for (double share : {0.25, 0.5, 0.75, 1.0}) {
            auto undrooped = tones;
            for (std::size_t n = 0; n < tones.size(); ++n)
                undrooped[n] += share * d_recorder.droop_db(mask.live()[n] * plan().spacing_hz());
            const double then_db = most - std::abs(worst_tone(undrooped).first);
            here.upper.proven_db = std::min(here.upper.proven_db, then_db);
            here.lower.proven_db = std::max(here.lower.proven_db, then_db);
        }
        if (here.upper.proven_db < 0 && here.lower.proven_db >= 0)
            here.why = obstacle::droop;
        // Wherever the tones on the slope put the mean, it cannot be near both of these.
        if (const auto [weakest, strongest] = std::minmax_element(tones.begin(), tones.end());
            band_on_the_slope())
            here.lower.proven_db =
                std::max(here.lower.proven_db, most - (*strongest - *weakest) / 2);
        // Flatness belongs to a test load, and a line's echoes ripple any signal.
        if (is_far_from_the_modem() && here.lower.proven_db < 0) {
            here.lower.proven_db = 0;
            here.why = obstacle::load;
        }
        return here;
    }

    /// Takes back what the state of the recording does not support.
    void qualify(span_bounds& said, const limit& line, const common_facts& all) const
    {
        // Clipping only lowers the signal itself, but makes emissions of its own beside it.
        const bool clipping_shows =
            d_seen.clipped && line.rule != rule_id::in_band && line.rule != rule_id::total_level;
        const bool may_be_an_alias = d_seen.sample_rate < plan().minimum_rate_hz();
        if (mistuned) {
            said.distrust(obstacle::signal, signal_doubt);
            for (auto& here : said.points)
                here.lower.proven_db = NAN;
        }
        if (d_seen.clipped)
            said.distrust(obstacle::clipped, "the recording is clipped");
        for (auto& here : said.points) {
            if (clipping_shows || may_be_an_alias) {
                here.lower.proven_db = NAN;
                here.why =
                    clipping_shows || here.upper.proven_db >= 0 ? obstacle::none : obstacle::span;
            }
        }
        if (d_seen.gaps)
            said.distrust(obstacle::gaps, "samples were lost");
        if (d_seen.incomplete)
            said.distrust(obstacle::gaps, "a stop or a lock has lost a part of the file");
        if (band_on_the_slope() && (line.rbw_hz == 0 || line.relative))
            said.distrust(obstacle::span, "the top of the band lies on the slope of the recorder's "
                                          "anti-alias filter");
        if (is_muffled(all))
            said.distrust(obstacle::signal, "the signal is far weaker than in another input");
        const bool vouched = !band_missing.empty() && all.signal_shown;
        if (!d_signal.occupied && !vouched)
            said.distrust(obstacle::signal, d_signal.doubt);
    }

    measure::observation d_seen;
    const bool d_live;
    const measure::bank_reading* const d_wide;
    bool d_computed;
    recorder d_recorder;
    std::vector<recorder_floor> d_floors;
    presence d_signal;
};

} // namespace

witness_ptr waveform_witness(const tone_mask& mask, const check_options& options,
                             measure::observation seen, bool live)
{
    return std::make_shared<waveform>(mask, options, std::move(seen), live);
}

} // namespace gr::nbplc::rules
