// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/channel_bounds.h"
#include "rules/conditions.h"
#include "rules/presence.h"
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

// Above this share of the rate, a recorder's anti-alias filter lowers the readings.
constexpr double flat_share = 0.42;
// Frames that take less of the time than this are sparse.
constexpr double least_duty = 0.9;
// A meter that reaches this share of its back-to-back reading is within 1 dB of it.
constexpr double least_meter_share = 0.9;
// Complex samples are brought to the line from here up, clear of their own carrier.
constexpr double lowest_complex_hz = 9e3;
constexpr double low_level_db = 20;
// An input this far under another of the same modem has a filter in it that nobody declared.
constexpr double muffled_db = 15;
// How far noise can lift the crest of the signal, in its own r.m.s. values.
constexpr double noise_on_a_crest = 3;

double mean_power_db(const std::vector<double>& levels_db)
{
    double sum = 0;
    for (double level : levels_db)
        sum += power_from_db(level);
    return db_from_power(sum / levels_db.size());
}

/// The meters' highest reading on the frames, over the frames' own mean.
double share_reached(const measure::bank_reading& bank)
{
    const auto& frames = bank.activity;
    double reached = 0, whole = 0;
    for (std::size_t k = 0; frames.has_pauses && k < frames.lull_rms.size(); ++k) {
        const double pause = mean_of_noise * frames.lull_rms[k];
        const double added = std::max(0.0, frames.frame_mean[k] - pause);
        reached += added * (volts_from_dbuv(bank.average_dbuv[k] - bank.correction_db[k]) - pause);
        whole += added * added;
    }
    return whole > 0 ? std::max(reached / whole, 1e-3) : 1;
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
            d_flat_to_hz = options.flat_to_hz.value_or(flat_share * d_seen.sample_rate);
            d_floors = find_floors(d_seen, plan(), options, d_flat_to_hz);
        }
        note_traces();
        d_signal = find_signal(mask, facts.traces, d_seen, band_missing);
        signal_doubt = d_signal.doubt;
        note_facts();
        note_tuning();
        if (is_sparse())
            if (const double share = share_reached(*d_wide); share < least_meter_share)
                meter_share = share;
    }

    std::vector<testimony> testify(const limit& line, const common_facts& all) const override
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
        if (meter_share < 1 && d_signal.occupied)
            found.push_back(
                {"low-duty",
                 fmt::format("Frames take {:.2g} % of the time. They were judged {}.",
                             100 * d_wide->activity.duty,
                             back_to_back() ? "as if they came back to back"
                                            : "as recorded, and would read higher back to back")});
        if (const auto level = facts.level_dbuv;
            level && *level <= plan().default_level_dbuv - low_level_db)
            found.push_back(
                {"low-level",
                 fmt::format("The level is {:.0f} dB under the usual {:.0f} dBuV of {}. "
                             "Is there a probe or an attenuator that was not declared?",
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
    const band_plan& plan() const { return mask.plan(); }
    bool is_sparse() const { return d_wide && d_wide->activity.duty < least_duty; }
    bool back_to_back() const { return !options.as_recorded && !d_computed && !d_live; }
    bool is_muffled(const common_facts& all) const
    {
        return facts.level_dbuv && *facts.level_dbuv < all.loudest_dbuv - muffled_db;
    }
    bool band_on_the_slope() const
    {
        return plan().last_hz() + plan().spacing_hz() / 2 > d_flat_to_hz;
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
                facts.level_dbuv =
                    d_seen.envelope->active_dbuv + (options.at_port ? port_loss_db : 0);
        }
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
        // Behind a filter the frames may not show, and then the other inputs tell their pace.
        const bool frames_show = d_wide && d_wide->activity.has_pauses;
        timing time;
        if (back_to_back() || (d_live && late))
            time.meter_share =
                frames_show || band_missing.empty() ? meter_share : all.least_meter_share;
        time.settled = bank.settled() && (!late || time.meter_share < 1);
        // A narrow filter takes clicks for frames, which the wide one does not.
        time.frames_known = back_to_back() && band_missing.empty() && d_signal.occupied && d_wide &&
                            bank.activity.duty > d_wide->activity.duty / 2;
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
            if (const double hz = tone * plan().spacing_hz(); hz <= d_flat_to_hz || count == 0)
                sum += level_at(bank, levels, hz), ++count;
        return sum / count;
    }

    std::vector<testimony> about_a_line(const limit& whole, const common_facts& all) const
    {
        const auto* bank = d_seen.find(whole.rbw_hz);
        const auto line = bank ? crop(whole, bank->span) : std::nullopt;
        if (!line || (line->relative && (!band_missing.empty() || is_muffled(all))))
            return {};
        const auto flat = crop(*line, {0, d_flat_to_hz});
        const auto unread = [&](obstacle cause, const std::string& note) {
            return flat ? std::vector{without_readings(*flat, cause, note)}
                        : std::vector<testimony>();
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
        std::vector<testimony> said;
        if (flat)
            said.push_back(along(*flat, *bank, bounds, time));
        if (const auto on_the_slope = crop(*line, {d_flat_to_hz, INFINITY})) {
            said.push_back(along(*on_the_slope, *bank, bounds, time));
            said.back().fringe = true;
        }
        return said;
    }

    testimony along(const limit& line, const trace& bank, const channel_bounds& bounds,
                    const timing& time) const
    {
        const double lowest_shift = line.relative ? live_tone_level(bank, bounds.lower_dbuv) : 0;
        const double highest_shift = line.relative ? live_tone_level(bank, bounds.upper_dbuv) : 0;
        const bool slow = is_slow(line.detector);
        const bool unsettled = slow && !time.settled, raised = slow && time.meter_share < 1;
        auto frequencies = tuning_points(bank, bounds.upper_dbuv, line.span());
        for (const auto& corner : line.points)
            frequencies.push_back(corner.frequency_hz);
        std::sort(frequencies.begin(), frequencies.end());

        testimony said{line.span(), {}};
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
            here.peak_bound = slow && bounds.upper_dbuv[below] > bank.peak_dbuv[below] - 1e-3;
            here.peak_bound &= unsettled || raised;
            // Over half of the reading is the recorder's, so more time alone would not decide it.
            // A live line will show that by itself, once the detectors have risen.
            const bool mostly_foreign = !d_live && explained_db > 6 && here.lower.margin_db < 6;
            if (here.upper.proven_db < 0 && here.lower.proven_db >= 0)
                here.why = here.upper.margin_db >= 0                    ? obstacle::edge
                           : here.lower.margin_db < 0 || mostly_foreign ? bounds.explained_by[below]
                           : unsettled || d_live                        ? obstacle::settling
                                                                        : obstacle::sparse;
            here.excess_db = -(unsettled && mostly_foreign ? here.lower : here.upper).margin_db;
            said.points.push_back(here);
        }
        if (unsettled)
            said.pass_note =
                "by the peak detector, for this recording of " + format_seconds(d_seen.seconds);
        if (raised)
            said.fail_note = said.pass_note = "as if the frames came back to back";
        else if (unsettled)
            said.fail_note = "over the line before the detector had settled";
        return said;
    }

    std::vector<testimony> about_the_whole_band(const limit& line, const common_facts& all) const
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
            const bool can_fail = d_signal.occupied && !band_on_the_slope();
            return {{line.span(), {{NAN, both, can_fail ? both : bound{}}}}};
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
        testimony said{line.span(), {here}};
        if (narrow_band)
            said.pass_note = said.fail_note =
                "the narrow-band limit, as the signal is under 5 kHz wide";
        return {said};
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
            return noise_on_a_crest *
                   std::sqrt(power * step_hz / (measure::noise_bandwidth * bank.rbw_hz));
        }
        return 0;
    }

    testimony flatness(const limit& line) const
    {
        auto tones = d_seen.tone_power_dbuv;
        if (!d_signal.many_tones || tones.empty())
            return without_readings(line, obstacle::signal,
                                    d_signal.recognised
                                        ? "too few clean symbols to measure each tone"
                                        : d_signal.doubt);
        while (tones.size() > 1 &&
               mask.live()[tones.size() - 1] * plan().spacing_hz() > d_flat_to_hz)
            tones.pop_back();
        const double mean_db = mean_power_db(tones), most = line.points[0].level_db;
        const auto [weakest, strongest] = std::minmax_element(tones.begin(), tones.end());
        const auto worst = *strongest - mean_db > mean_db - *weakest ? strongest : weakest;
        const double deviation = *worst - mean_db, margin = most - std::abs(deviation);
        point here{mask.live()[worst - tones.begin()] * plan().spacing_hz(),
                   {deviation, std::copysign(most, deviation), margin, margin},
                   {}};
        here.lower = here.upper;
        // Wherever the tones on the slope put the mean, it cannot be near both of these.
        if (band_on_the_slope())
            here.lower.proven_db = most - (*strongest - *weakest) / 2;
        return {line.span(), {here}};
    }

    /// Takes back what the state of the recording does not support.
    void qualify(testimony& said, const limit& line, const common_facts& all) const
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
    double d_flat_to_hz = INFINITY;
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
