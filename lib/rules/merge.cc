// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/merge.h"

#include <algorithm>

namespace gr::nbplc::rules
{
namespace
{

/// What one input says at one place.
struct finding {
    outcome result = outcome::not_assessed;
    const statement* said = nullptr;
    const point* at = nullptr;

    const bound& shown() const { return result == outcome::fail ? at->lower : at->upper; }
    obstacle why() const
    {
        if (result != outcome::inconclusive)
            return obstacle::none;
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

finding examine(const statement& said, const point& at, double guard_db)
{
    if (said.passes_only && !(at.upper.proven_db >= guard_db))
        return {};
    if (at.lower.proven_db < -guard_db)
        return {outcome::fail, &said, &at};
    if (said.fringe && !(at.upper.proven_db < guard_db))
        return {};
    const bool passes = said.doubt == obstacle::none && at.upper.proven_db >= guard_db;
    return {passes ? outcome::pass : outcome::inconclusive, &said, &at};
}

int rank(outcome result, std::initializer_list<outcome> rising)
{
    return std::find(rising.begin(), rising.end(), result) - rising.begin();
}

/// Of two inputs at one place: a proof counts over none, and then the tighter bound.
bool says_more(const finding& a, const finding& b)
{
    const auto order = {outcome::not_assessed, outcome::inconclusive, outcome::pass, outcome::fail};
    if (a.result != b.result || !a.at)
        return rank(a.result, order) > rank(b.result, order);
    if (a.result == outcome::inconclusive && a.said->fringe != b.said->fringe)
        return b.said->fringe;
    if (const bool trusted = a.said->doubt == obstacle::none;
        a.result == outcome::inconclusive && trusted != (b.said->doubt == obstacle::none))
        return trusted;
    if (std::isnan(a.shown().reading_db) || std::isnan(b.shown().reading_db))
        return !std::isnan(a.shown().reading_db) ||
               (std::isnan(b.shown().reading_db) && a.said->source->is_waveform);
    return a.result == outcome::fail ? a.margin_db() < b.margin_db()
                                     : a.margin_db() > b.margin_db();
}

/// Of two places on one line.
bool is_worse(const finding& a, const finding& b)
{
    const auto order = {outcome::not_assessed, outcome::pass, outcome::inconclusive, outcome::fail};
    if (a.result != b.result || !a.at)
        return rank(a.result, order) > rank(b.result, order);
    return a.margin_db() < b.margin_db();
}

std::string explanation(const finding& found)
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
        return "the peak is over the line and the detector has not settled: "
               "record 1 s of signal or more, or loop the record";
    case obstacle::sparse:
        return "these frames are too sparse to tell what they would read back to back";
    case obstacle::guard:
        return "the reading is within the guard of the line";
    case obstacle::limit:
        return "the limit is not known: supply it from ARIB STD-T84";
    case obstacle::trace:
        return "over the line, but with a detector or bandwidth that can read higher than the "
               "limit's";
    default:
        return found.said->source->band_missing.empty() ? found.said->doubt_note
                                                        : found.said->source->band_missing;
    }
}

/// Every frequency at which some input passes from one point to the next.
std::vector<double> borders(const limit& line, const std::vector<statement>& statements)
{
    std::vector<double> hz{line.span().start_hz, line.span().stop_hz};
    for (const auto& said : statements) {
        hz.insert(hz.end(), {said.span.start_hz, said.span.stop_hz});
        for (std::size_t k = 1; k < said.points.size(); ++k)
            hz.push_back((said.points[k - 1].frequency_hz + said.points[k].frequency_hz) / 2);
    }
    std::sort(hz.begin(), hz.end());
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
            between.span.stop_hz < 1.1 * between.span.start_hz)
            stretches.pop_back();
    }
    if (stretches.empty() || !alike(stretches.back()))
        return stretches.push_back(next);
    auto& last = stretches.back();
    last.span.stop_hz = next.span.stop_hz;
    if (next.excess_db > last.excess_db)
        last.excess_db = next.excess_db, last.worst_hz = next.worst_hz;
}

void report(rule_result& rule, const finding& worst)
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

} // namespace

merged merge(const limit& line, const std::vector<statement>& statements, double guard_db)
{
    merged all;
    all.rule.id = line.rule;
    all.rule.result = outcome::not_assessed;
    all.rule.line = line;
    const auto hz = borders(line, statements);
    std::vector<std::size_t> positions(statements.size());
    finding worst;
    const witness* passing_so_far = nullptr;
    for (std::size_t i = 1; i < hz.size(); ++i) {
        const double middle_hz = (hz[i - 1] + hz[i]) / 2;
        finding best;
        bool seen_clear = false;
        const witness* passing = nullptr;
        for (std::size_t n = 0; n < statements.size(); ++n) {
            const auto& said = statements[n];
            if (!said.span.contains(middle_hz))
                continue;
            auto& k = positions[n];
            while (k + 1 < said.points.size() &&
                   said.points[k].frequency_hz + said.points[k + 1].frequency_hz < 2 * middle_hz)
                ++k;
            const auto found = examine(said, said.points[k], guard_db);
            if (says_more(found, best))
                best = found;
            seen_clear |=
                said.doubt == obstacle::none && said.points[k].upper.proven_db >= guard_db;
            // An input keeps its stretch for as long as it passes.
            if (found.result == outcome::pass && (!passing || said.source == passing_so_far))
                passing = said.source;
            if (!said.fringe)
                all.reach = {std::min(all.reach.start_hz, hz[i - 1]), hz[i]};
        }
        // On the slope, one recorder's noise leaves nothing open that a quieter one reads as clear.
        if (best.result == outcome::inconclusive && best.said->fringe && seen_clear)
            best = {};
        if (is_worse(best, worst)) {
            worst = best;
            all.dispute.reset();
            if (best.result == outcome::fail && passing && passing != best.said->source)
                all.dispute = {best.said->source, passing, best.at->frequency_hz};
        }
        stretch here{{hz[i - 1], hz[i]}, best.result, ""};
        if (best.at) {
            here.input = (best.result == outcome::pass ? passing : best.said->source)->options.name;
            here.obstacle = best.why();
            here.excess_db =
                best.result == outcome::inconclusive ? std::fmax(best.at->excess_db, 0) : 0;
            here.worst_hz = std::isnan(best.at->frequency_hz) ? middle_hz : best.at->frequency_hz;
        }
        append(all.rule.stretches, here);
        passing_so_far = passing;
    }
    if (worst.at) {
        report(all.rule, worst);
        all.source = worst.said->source;
    }
    return all;
}

} // namespace gr::nbplc::rules
