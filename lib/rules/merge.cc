// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/merge.h"

#include "rules/ambient.h"
#include "rules/trace_reading.h"
#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::rules
{
namespace
{

// Chosen: two readings of one emission differ by less, even the peak and average of noise.
constexpr double same_emission_db = 14;
// Chosen: the tail of an emission is no higher than it was within this ratio of frequencies before,
// but for the ripple of a peak trace.
constexpr double tail_ratio = 1.4, tail_ripple_db = 2;
// Chosen: a run that is shorter than this ratio of frequencies is flicker.
constexpr double flicker_ratio = 1.1;

/// What one input says at one place.
struct point_outcome {
    outcome result = outcome::not_assessed;
    const input_bounds* said = nullptr;
    const point* at = nullptr;
    bool is_unlike = false; ///< an input passes here, but does not seem to be of the same signal

    const bound& shown() const { return result == outcome::fail ? at->lower : at->upper; }
    obstacle why() const
    {
        if (result != outcome::inconclusive)
            return obstacle::none;
        if (is_unlike)
            return obstacle::unlike;
        if (!std::isnan(at->upper.reading_db) && std::isnan(at->upper.limit_db))
            return obstacle::limit;
        return at->why != obstacle::none                                    ? at->why
               : said->doubt != obstacle::none                              ? said->doubt
               : at->upper.proven_db < 0 && std::isnan(at->lower.proven_db) ? obstacle::span
                                                                            : obstacle::guard;
    }
    /// Without a limit, the highest reading is the worst.
    double margin_db() const
    {
        const double margin =
            result == outcome::inconclusive ? shown().proven_db : shown().margin_db;
        return !std::isnan(margin)              ? margin
               : std::isnan(shown().reading_db) ? 1e3
                                                : -shown().reading_db;
    }
};

point_outcome examine(const input_bounds& said, const point& at, double guard_db)
{
    if (said.passes_only && !(at.upper.proven_db >= guard_db))
        return {};
    if (at.lower.proven_db < -guard_db)
        return {outcome::fail, &said, &at};
    if (said.in_rolloff && !(at.upper.proven_db < guard_db))
        return {};
    const bool passes = said.doubt == obstacle::none && at.upper.proven_db >= guard_db;
    return {passes ? outcome::pass : outcome::inconclusive, &said, &at};
}

int rank(outcome result, std::initializer_list<outcome> rising)
{
    return std::find(rising.begin(), rising.end(), result) - rising.begin();
}

/// Of two inputs at one place: a proof counts over none, and then the tighter bound.
bool says_more(const point_outcome& a, const point_outcome& b)
{
    const auto order = {outcome::not_assessed, outcome::inconclusive, outcome::pass, outcome::fail};
    if (a.result != b.result || !a.at)
        return rank(a.result, order) > rank(b.result, order);
    if (a.result == outcome::inconclusive && a.said->in_rolloff != b.said->in_rolloff)
        return b.said->in_rolloff;
    if (const bool trusted = a.said->doubt == obstacle::none;
        a.result == outcome::inconclusive && trusted != (b.said->doubt == obstacle::none))
        return trusted;
    if (std::isnan(a.shown().reading_db) || std::isnan(b.shown().reading_db))
        return !std::isnan(a.shown().reading_db) ||
               (std::isnan(b.shown().reading_db) && a.said->source->is_waveform);
    // Of two traces of one file and one detector, neither bounds the other.
    const bool side_by_side = a.said->source == b.said->source && a.said->sweep && b.said->sweep &&
                              a.said->sweep->detector == b.said->sweep->detector;
    return a.result == outcome::fail || side_by_side ? a.margin_db() < b.margin_db()
                                                     : a.margin_db() > b.margin_db();
}

/// Of two places on one line.
bool is_worse(const point_outcome& a, const point_outcome& b)
{
    const auto order = {outcome::not_assessed, outcome::pass, outcome::inconclusive, outcome::fail};
    if (a.result != b.result || !a.at)
        return rank(a.result, order) > rank(b.result, order);
    return a.margin_db() < b.margin_db();
}

std::string explanation(const point_outcome& found)
{
    const auto why = found.why();
    if (why == found.said->doubt && found.at->why == obstacle::none)
        return found.said->doubt_note;
    switch (why) {
    case obstacle::floor:
        return "the noise or quantisation floor is over the limit, or near enough to lift the "
               "reading over it";
    case obstacle::ambient:
        return "the ambient record could explain this reading";
    case obstacle::spur:
        return "a steady carrier lies exactly on a simple fraction of the sample rate, "
               "so it may be the converter's own";
    case obstacle::edge:
        return "something at the very start or end of the record is only partly seen";
    case obstacle::settling:
        if (found.said->source->is_live)
            return "the peak is over the limit and the detector has not settled: "
                   "a later interval will tell";
        return "the peak is over the limit and the detector has not settled: "
               "record 1 s of signal or more, or loop the record";
    case obstacle::sparse:
        return "this may be broken if the frames come back to back: a sender has too few of them "
               "to tell, some are worse than the rest, or something worse lies beside them";
    case obstacle::droop:
        return "the recorder's response may droop by more than the margin";
    case obstacle::distortion:
        return "the recorder's own harmonics could explain this reading, or hide more";
    case obstacle::unlike:
        return "over the limit in a trace, while what passes there does not seem to be the same "
               "signal";
    case obstacle::clipped:
        return found.said->sweep ? "the analyser was over range" : found.said->doubt_note;
    case obstacle::load:
        return "the tones are not flat, but flatness is defined into 50 ohm, and the network or "
               "the power line may have bent them";
    case obstacle::point:
        return "over the limit by less than 6 dB between line and neutral, while the limit is "
               "defined at a network's port, which may show as little as half";
    case obstacle::guard:
        return "the reading is within the guard of the line";
    case obstacle::limit:
        return "the limit is not known: supply it from ARIB STD-T84";
    case obstacle::trace:
        return "over the limit, but with a detector or bandwidth that can read higher than the "
               "limit's";
    default:
        return found.said->source->band_missing.empty() ? found.said->doubt_note
                                                        : found.said->source->band_missing;
    }
}

/// Every frequency at which some input passes from one point to the next.
std::vector<double> borders(const limit& line, const std::vector<input_bounds>& all_bounds)
{
    std::vector<double> hz{line.span().start_hz, line.span().stop_hz};
    for (const auto& said : all_bounds) {
        hz.insert(hz.end(), {said.span.start_hz, said.span.stop_hz});
        for (std::size_t k = 1; k < said.points.size(); ++k)
            hz.push_back((said.points[k - 1].frequency_hz + said.points[k].frequency_hz) / 2);
    }
    // They come in sorted runs, which are the worst case of std::sort.
    std::stable_sort(hz.begin(), hz.end());
    hz.erase(std::unique(hz.begin(), hz.end()), hz.end());
    return hz;
}

/// Noise makes the outcome flicker. A short run between two others that are alike joins them, if it
/// is no worse.
void append(std::vector<stretch>& stretches, const stretch& next)
{
    const auto alike = [&](const stretch& other) {
        return other.result == next.result && other.input == next.input &&
               other.obstacle == next.obstacle;
    };
    if (const auto count = stretches.size(); count > 1 && alike(stretches[count - 2])) {
        const auto& between = stretches.back();
        const auto order = {outcome::pass, outcome::inconclusive, outcome::fail};
        const bool only_noise_hinders =
            between.obstacle == obstacle::none || between.obstacle == obstacle::floor;
        if (next.result != outcome::not_assessed && only_noise_hinders &&
            rank(between.result, order) < rank(next.result, order) &&
            between.span.stop_hz < flicker_ratio * between.span.start_hz)
            stretches.pop_back();
    }
    if (stretches.empty() || !alike(stretches.back()))
        return stretches.push_back(next);
    auto& last = stretches.back();
    last.span.stop_hz = next.span.stop_hz;
    last.has_emission |= next.has_emission;
    if (next.excess_db > last.excess_db)
        last.excess_db = next.excess_db, last.worst_hz = next.worst_hz;
}

void report(rule_result& rule, const point_outcome& worst)
{
    const auto known = [](double value) {
        return std::isnan(value) ? std::nullopt : std::optional(value);
    };
    const auto& said = *worst.said;
    rule.result = worst.result;
    rule.input = said.source->options.name;
    rule.reading_db = known(worst.shown().reading_db + said.port_db);
    rule.limit_db = known(worst.shown().limit_db + said.port_db);
    rule.margin_db = known(worst.shown().margin_db);
    rule.frequency_hz = known(worst.at->frequency_hz);
    const auto& sender =
        worst.result == outcome::fail ? worst.at->lower_sender : worst.at->upper_sender;
    rule.sender_dbuv = known(sender.level_dbuv);
    rule.sender_address = sender.address;
    rule.peak_bound =
        worst.at->peak_bound && (worst.result != outcome::fail || !said.source->is_waveform);
    rule.note = worst.result == outcome::pass   ? said.pass_note
                : worst.result == outcome::fail ? said.fail_note
                                                : explanation(worst);
    // The line is given where the traces are.
    const bool shifted = rule.line.relative && rule.line.rbw_hz > 0 && rule.limit_db;
    const double shift_db =
        shifted ? *rule.limit_db - rule.line.level_at(*rule.frequency_hz) : -said.port_db;
    for (auto& corner : rule.line.points)
        corner.level_db += shift_db;
}

/// The assumption of a failure that a pass by another input disproves, or 0.
unsigned disproved(const point_outcome& failure, const point_outcome& pass)
{
    const auto &accused = *failure.said->source, &other = *pass.said->source;
    if (!other.is_waveform)
        return 0;
    // No strong signal reaches a recorder behind a filter.
    if (failure.at->failure_assumes & no_distortion && !other.band_missing.empty())
        return no_distortion;
    return failure.at->failure_assumes & no_alias && other.sample_rate != accused.sample_rate
               ? no_alias
               : 0u;
}

/// The highest that an input reads of its peaks in a range. NaN unless it covers all of that.
double highest_peak(const witness& input, frequency_range range, double rbw_hz)
{
    for (const auto& band : input.facts.traces) {
        const auto [first, last] = channels_in(band, range);
        if (band.rbw_hz == rbw_hz && first < last && band.span.contains(range.start_hz) &&
            band.span.contains(range.stop_hz))
            return *std::max_element(&band.peak_dbuv[first], band.peak_dbuv.data() + last);
    }
    return NAN;
}

/// Whether a pass speaks for a trace that reads over the limit there. It does if it is the same
/// signal, read with a lower detector.
bool clears(const point_outcome& pass, const point_outcome& open, double rbw_hz)
{
    const auto* accused = open.said->sweep;
    const auto& over = *open.at;
    if (!accused || !(over.upper.proven_db < 0) || open.said->in_rolloff)
        return true;
    // One file's traces have one floor, but a noisy analyser says nothing against another.
    if (!over.stands_out && pass.said->source != open.said->source)
        return true;
    if (over.why == obstacle::clipped)
        return false;
    const double wider_db =
        2 * db_from_power(std::max(1.0, accused->rbw_hz.value_or(rbw_hz) / rbw_hz));
    const double least_dbuv = over.upper.reading_db - wider_db - same_emission_db;
    const auto* other = pass.said->sweep;
    if (!other)
        return !(highest_peak(*pass.said->source, over.reach, rbw_hz) < least_dbuv);

    if (accused->conductor != other->conductor && !accused->conductor.empty() &&
        !other->conductor.empty())
        return false;
    const auto higher = accused->detector.value_or(detector::peak), lower = *other->detector;
    const bool is_lower = higher != lower && never_under(higher, lower);
    if (!is_lower &&
        !(higher == lower && *other->rbw_hz * rbw_tolerance < accused->rbw_hz.value_or(0)))
        return over.upper.margin_db >= 0;
    if (!over.stands_out)
        return true;
    return std::any_of(pass.said->points.begin(), pass.said->points.end(), [&](const point& near) {
        return over.reach.contains(near.frequency_hz) &&
               (near.stands_out || near.upper.reading_db >= least_dbuv);
    });
}

/// Goes along a line, from one border to the next.
class merger
{
public:
    merger(const limit& line, const std::vector<input_bounds>& all_bounds, double guard_db)
        : d_bounds(all_bounds), d_guard_db(guard_db), d_positions(all_bounds.size())
    {
        d_all.rule.id = line.rule;
        d_all.rule.result = outcome::not_assessed;
        d_all.rule.line = line;
    }

    void add(frequency_range span)
    {
        auto outcomes = outcomes_in(span);
        overrule(outcomes);
        withhold_passes(outcomes);
        point_outcome best;
        const witness* passing = nullptr;
        for (const auto& found : outcomes) {
            if (says_more(found, best))
                best = found;
            // An input keeps its stretch for as long as it passes.
            if (found.result == outcome::pass && (!passing || found.said->source == d_passing))
                passing = found.said->source;
        }
        // On the slope, one recorder's noise leaves nothing open that a quieter one reads as clear.
        if (best.result == outcome::inconclusive && best.said->in_rolloff && d_seen_clear)
            best = {};
        note_assumptions(outcomes, best.result);
        if (is_worse(best, d_worst)) {
            d_worst = best;
            d_all.dispute.reset();
            if (best.result == outcome::fail && passing && passing != best.said->source)
                d_all.dispute = {best.said->source, passing, best.at->frequency_hz};
        }
        auto here = stretch_of(span, best, passing);
        here.has_emission = note_emissions(outcomes, best.result);
        append(d_all.rule.stretches, here);
        d_passing = passing;
    }

    merged finish()
    {
        if (d_worst.at) {
            report(d_all.rule, d_worst);
            d_all.source = d_worst.said->source;
        }
        if (d_worst.result == outcome::fail)
            d_all.assumes = d_fails_outright ? 0 : d_failures_assume;
        else
            d_all.assumes = d_passes_assume;
        return std::move(d_all);
    }

private:
    std::vector<point_outcome> outcomes_in(frequency_range span)
    {
        const double middle_hz = (span.start_hz + span.stop_hz) / 2;
        std::vector<point_outcome> outcomes;
        d_seen_clear = false;
        for (std::size_t n = 0; n < d_bounds.size(); ++n) {
            const auto& said = d_bounds[n];
            if (!said.span.contains(middle_hz))
                continue;
            auto& k = d_positions[n];
            while (k + 1 < said.points.size() &&
                   said.points[k].frequency_hz + said.points[k + 1].frequency_hz < 2 * middle_hz)
                ++k;
            outcomes.push_back(examine(said, said.points[k], d_guard_db));
            d_seen_clear |=
                said.doubt == obstacle::none && said.points[k].upper.proven_db >= d_guard_db;
            if (!said.in_rolloff)
                d_all.reach = {std::min(d_all.reach.start_hz, span.start_hz), span.stop_hz};
        }
        return outcomes;
    }

    void overrule(std::vector<point_outcome>& outcomes)
    {
        for (auto& failure : outcomes) {
            for (const auto& pass : outcomes) {
                if (failure.result != outcome::fail || pass.result != outcome::pass)
                    continue;
                if (const auto fault = disproved(failure, pass)) {
                    d_all.overruled = {failure.said->source, pass.said->source,
                                       failure.at->frequency_hz};
                    d_all.overruled_as = fault;
                    failure = {};
                }
            }
        }
    }

    /// A place stays open if a trace reads over the limit there, and no pass speaks for it.
    void withhold_passes(std::vector<point_outcome>& outcomes) const
    {
        const auto passes = [](const point_outcome& each) { return each.result == outcome::pass; };
        if (std::none_of(outcomes.begin(), outcomes.end(), passes))
            return;
        for (auto open : outcomes) {
            const auto speaks_for_it = [&](const point_outcome& each) {
                return passes(each) && clears(each, open, d_all.rule.line.rbw_hz);
            };
            if (open.result != outcome::inconclusive ||
                std::any_of(outcomes.begin(), outcomes.end(), speaks_for_it))
                continue;
            open.is_unlike = true;
            const auto is_no_failure = [](const point_outcome& each) {
                return each.result != outcome::fail;
            };
            outcomes.erase(std::remove_if(outcomes.begin(), outcomes.end(), is_no_failure),
                           outcomes.end());
            return outcomes.push_back(open);
        }
    }

    /// Whether an open place holds an emission that nothing has measured. A modem's harmonics run
    /// on beyond a waveform's span, but as long as they only fall, they were measured under it.
    bool note_emissions(const std::vector<point_outcome>& outcomes, outcome result)
    {
        bool found = false;
        for (const auto& each : outcomes) {
            if (!each.at || !each.at->stands_out)
                continue;
            const auto is_open = result == outcome::inconclusive && each.at->upper.margin_db < 0;
            const double hz = each.at->frequency_hz, level = each.at->upper.reading_db;
            if (!each.said->sweep) {
                found |= is_open;
            } else if (result == outcome::pass) {
                d_measured.emplace(hz, level);
            } else if (is_open) {
                double before = -INFINITY;
                for (auto under = d_measured.lower_bound(hz / tail_ratio);
                     under != d_measured.upper_bound(hz); ++under)
                    before = std::max(before, under->second);
                if (level <= before + tail_ripple_db)
                    d_measured.emplace(hz, std::min(level, before));
                else
                    found = true;
            }
        }
        return found;
    }

    /// An outcome that one input proves without assumptions hangs on none.
    void note_assumptions(const std::vector<point_outcome>& outcomes, outcome result)
    {
        unsigned assumed = 0;
        bool outright = false;
        for (const auto& found : outcomes) {
            if (found.result != result || !found.at)
                continue;
            const auto own =
                result == outcome::fail ? found.at->failure_assumes : found.at->pass_assumes;
            assumed |= own;
            outright |= !own;
        }
        if (result == outcome::fail) {
            d_failures_assume |= assumed;
            d_fails_outright |= outright;
        } else if (result == outcome::pass && !outright) {
            d_passes_assume |= assumed;
        }
    }

    static stretch stretch_of(frequency_range span, const point_outcome& best,
                              const witness* passing)
    {
        stretch here{span, best.result, ""};
        if (!best.at)
            return here;
        here.input = (best.result == outcome::pass ? passing : best.said->source)->options.name;
        here.obstacle = best.why();
        here.excess_db =
            best.result == outcome::inconclusive ? std::fmax(best.at->excess_db, 0) : 0;
        here.worst_hz = std::isnan(best.at->frequency_hz) ? (span.start_hz + span.stop_hz) / 2
                                                          : best.at->frequency_hz;
        return here;
    }

    const std::vector<input_bounds>& d_bounds;
    const double d_guard_db;
    std::vector<std::size_t> d_positions; // of the present point in each of d_bounds
    merged d_all;
    point_outcome d_worst;
    const witness* d_passing = nullptr;
    // By frequency: the levels of a trace's emissions at places that have passed, and their tails.
    std::map<double, double> d_measured;
    bool d_seen_clear = false; // some input reads the present place as under the line
    unsigned d_passes_assume = 0, d_failures_assume = 0;
    bool d_fails_outright = false;
};

} // namespace

merged merge(const limit& line, const std::vector<input_bounds>& all_bounds, double guard_db)
{
    merger along_the_line(line, all_bounds, guard_db);
    const auto hz = borders(line, all_bounds);
    for (std::size_t i = 1; i < hz.size(); ++i)
        along_the_line.add({hz[i - 1], hz[i]});
    return along_the_line.finish();
}

} // namespace gr::nbplc::rules
