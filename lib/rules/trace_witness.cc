// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/statistics.h"
#include "rules/ambient.h"
#include "rules/presence.h"
#include "rules/witness.h"
#include "spec/checks.h"
#include "spec/limit_lines.h"
#include "spec/units.h"

#include <gnuradio/nbplc/setting_names.h>

#include <numeric>

namespace gr::nbplc::rules
{
namespace
{

// Derived: the highest of many points of noise lies so many deviations over its lower quartile.
constexpr double noise_deviations = 6, most_noise_db = 12, lower_quartile = 0.25;
// From data sheets: an analyser's floor is flat to this much over a span.
constexpr double floor_ripple_db = 1;
// Chosen: so few points are a list of emissions, and only the least of them may be the floor.
constexpr std::size_t fewest_points_of_a_floor = 20;
constexpr double list_scatter_db = 2;
// Derived: the peak of noise in 9 kHz lies so far over its r.m.s. value within a few milliseconds.
constexpr double peak_of_noise_db = 6;
// From CISPR 16-2: half a bandwidth is the widest step. Between points it loses 1.5 dB.
constexpr double widest_step_bandwidths = 0.51;

bool reads_no_higher(const analyser_trace& readings, detector which, double rbw_hz)
{
    return readings.rbw_hz && *readings.rbw_hz <= rbw_hz * rbw_tolerance &&
           never_under(which, readings.detector.value_or(detector::peak));
}

bool misses_nothing(const analyser_trace& readings)
{
    return readings.swept && readings.detector == detector::peak;
}

/// A slow detector reads the traffic as it is, however long it looks.
bool is_known_to_meet_frames(const analyser_trace& readings)
{
    return readings.held || (readings.dwell_seconds && readings.detector == detector::peak);
}

/// Why a trace may read lower than the line's own measurement; empty if it cannot.
std::string why_it_may_read_lower(const analyser_trace& readings, const limit& line,
                                  double widest_step_hz, const common_facts& all)
{
    if (!readings.rbw_hz)
        return "the trace's bandwidth is not known: give it with " + setting_name("rbw");
    if (!readings.detector)
        return "the trace's detector is not known: give it with " + setting_name("detector");
    if (!never_under(*readings.detector, line.detector))
        return "the trace's detector can read lower than the limit's";
    if (*readings.rbw_hz * rbw_tolerance < line.rbw_hz)
        return "the trace's bandwidth is narrower than the limit's " + format_hz(line.rbw_hz);
    if (readings.vbw_hz && *readings.vbw_hz * rbw_tolerance < *readings.rbw_hz)
        return "the trace's video bandwidth is under its resolution bandwidth, which reads low";
    if (widest_step_hz > widest_step_bandwidths * *readings.rbw_hz && !misses_nothing(readings))
        return "the trace's points lie more than half its bandwidth apart, and may miss an "
               "emission: give " +
               setting_name("swept") + " if it is a sweep's positive peak";
    if (!readings.held && readings.dwell_seconds && *readings.dwell_seconds < all.look_seconds())
        return "the trace was not held, and looked at each point for less than " +
               format_seconds(all.look_seconds()) +
               ", so it may have missed the frames or a part of the mains cycle: take it in max "
               "hold";
    return "";
}

/// The lowest and the highest level of a line over a range.
std::pair<double, double> extremes(const limit& line, frequency_range range)
{
    std::vector<double> levels{line.level_at(range.start_hz), line.level_at(range.stop_hz)};
    for (const auto& corner : line.points)
        if (range.width_hz() > 0 && range.contains(corner.frequency_hz))
            levels.push_back(corner.level_db);
    const auto [lowest, highest] = std::minmax_element(levels.begin(), levels.end());
    return {*lowest, *highest};
}

/// A corrected trace, with how much of each level the analyser and the surroundings may explain.
struct sweep : analyser_trace {
    std::vector<double> explained_db;
    std::vector<obstacle> explained_by;
};

sweep with_floor(const analyser_trace& readings, const band_plan& plan,
                 const check_options& options)
{
    const auto& hz = readings.frequency_hz;
    const auto& levels = readings.level_dbuv;
    const double rbw_hz = readings.rbw_hz.value_or(wide_rbw_hz);
    const auto band = transition_span(plan, rbw_hz);
    std::vector<double> beside, changes;
    for (std::size_t k = 1; k < hz.size(); ++k) {
        if (!band.contains(hz[k])) {
            beside.push_back(levels[k]);
            changes.push_back(std::abs(levels[k] - levels[k - 1]));
        }
    }
    // The median change between neighbours is about one deviation of the noise.
    const double noise_db =
        beside.empty() ? 0 : std::min(noise_deviations * dsp::median(changes), most_noise_db);
    const double floor_of_many =
        beside.empty()
            ? 0
            : volts_from_dbuv(dsp::quantile(beside, lower_quartile) + noise_db + floor_ripple_db);
    const bool is_a_list = hz.size() < fewest_points_of_a_floor && !readings.swept;
    const double least_dbuv = *std::min_element(levels.begin(), levels.end());
    const double flat_floor =
        is_a_list ? std::min(floor_of_many,
                             volts_from_dbuv(least_dbuv + list_scatter_db + floor_ripple_db))
                  : floor_of_many;
    const auto ambient =
        ambient_volts(options.ambient, readings.detector.value_or(detector::peak), rbw_hz, hz);

    sweep corrected{readings, {}, {}};
    for (std::size_t k = 0; k < hz.size(); ++k) {
        const double volts = volts_from_dbuv(levels[k]);
        const double own = std::isnan(ambient[k])
                               ? std::sqrt(std::max(0.0, volts * volts - flat_floor * flat_floor))
                               : volts - ambient[k] * power_from_db(noise_db / 4);
        corrected.level_dbuv[k] += options.correction.at(hz[k]);
        corrected.explained_db.push_back(own > 0 ? 2 * db_from_power(volts / own) : INFINITY);
        corrected.explained_by.push_back(ambient[k] > 2 * flat_floor ? obstacle::ambient
                                                                     : obstacle::floor);
    }
    return corrected;
}

class traces : public witness
{
public:
    traces(const tone_mask& its_mask, const check_options& its_options,
           const std::vector<analyser_trace>& given)
        : witness(its_mask, its_options)
    {
        for (const auto& readings : given) {
            const auto& added = d_sweeps.emplace_back(with_floor(readings, plan(), options));
            if (!holds_band(added))
                continue;
            d_holds_band = true;
            d_occupied |= dsp::quantile(tone_levels(added), lower_quartile) >
                          dsp::quantile(added.level_dbuv, floor_share) + least_prominence_db;
        }
        if (!d_holds_band)
            signal_doubt = band_missing = "the trace does not cover the band of " + plan().name;
        else if (!d_occupied)
            signal_doubt = "no signal in the band";
        facts.signal_found = signal_doubt.empty();
    }

    std::vector<span_bounds> bounds_on(const limit& line, const common_facts& all) const override
    {
        std::vector<span_bounds> said;
        if (line.rbw_hz == 0)
            said.push_back(
                without_readings(line, obstacle::trace, "this rule needs a waveform, not a trace"));
        for (const auto& readings : d_sweeps) {
            const auto within = crop(line, span_of(readings));
            if (within && line.rbw_hz > 0)
                said.push_back(about_a_line(*within, readings, all));
            else if (within && line.rule == rule_id::total_level)
                add_total_level(said, *within, readings, all);
        }
        return said;
    }

    std::vector<condition> conditions(const common_facts&) const override { return {}; }

    double most_white_noise_dbuv(frequency_range range) const override
    {
        const limit of_noise{"", detector::peak, wide_rbw_hz, {}, "", evidence::user};
        double least_dbuv = INFINITY;
        for (const auto& readings : d_sweeps) {
            if (!options.calibrated || !why_it_may_read_lower(readings, of_noise, 0, {}).empty())
                continue;
            const auto within = intersection(range, span_of(readings));
            for (std::size_t k = 0; k < readings.frequency_hz.size(); ++k)
                if (within.contains(readings.frequency_hz[k]))
                    least_dbuv = std::min(least_dbuv, readings.level_dbuv[k] - peak_of_noise_db);
        }
        return least_dbuv + (options.at_port ? port_loss_db : 0);
    }

private:
    frequency_range span_of(const analyser_trace& readings) const
    {
        const auto& hz = readings.frequency_hz;
        return intersection({hz.front(), hz.back()}, options.trusted_span());
    }

    bool holds_band(const analyser_trace& readings) const
    {
        return span_of(readings).contains(plan().first_hz()) &&
               span_of(readings).contains(plan().last_hz());
    }

    std::vector<double> tone_levels(const analyser_trace& readings) const
    {
        std::vector<double> levels;
        const auto& hz = readings.frequency_hz;
        for (int tone : mask.live()) {
            const double wanted = tone * plan().spacing_hz();
            auto at = std::lower_bound(hz.begin(), hz.end(), wanted);
            at -= at != hz.begin() && wanted - at[-1] < *at - wanted;
            levels.push_back(readings.level_dbuv[at - hz.begin()]);
        }
        return levels;
    }

    /// The points within the line, and the next one beyond each end.
    span_bounds along(const limit& line, const sweep& readings, double shift_db, bool can_fail,
                      const common_facts& all) const
    {
        const auto& hz = readings.frequency_hz;
        const auto span = line.span();
        const std::size_t first =
            std::upper_bound(hz.begin(), hz.end(), span.start_hz) - hz.begin() - 1;
        const std::size_t last = std::lower_bound(hz.begin(), hz.end(), span.stop_hz) - hz.begin();
        span_bounds said{span, {}};
        said.sweep = &readings;
        double widest_step_hz = 0;
        for (auto k = first; k <= last; ++k) {
            const double at = std::clamp(hz[k], span.start_hz, span.stop_hz);
            const double level = line.level_at(at) + shift_db;
            point here{at, held_against(level, readings.level_dbuv[k]), {}};
            // A swept point's emission may lie anywhere up to its neighbours.
            const auto near = misses_nothing(readings)
                                  ? frequency_range{hz[k - (k > 0)], hz[k + (k + 1 < hz.size())]}
                                  : frequency_range{at, at};
            const auto [lowest, highest] = extremes(line, near);
            here.upper.proven_db -= level - shift_db - lowest;
            // An emission at the very end of the line shows beyond it, but so does one that is not.
            if (can_fail && at == hz[k] && span.contains(near.start_hz) &&
                span.contains(near.stop_hz))
                here.lower = held_against(highest + shift_db, readings.level_dbuv[k],
                                          -readings.explained_db[k]);
            if (here.upper.proven_db < 0 && !(here.lower.proven_db < 0))
                here.why = here.lower.proven_db >= 0 ? readings.explained_by[k] : obstacle::trace;
            here.reach = {near.start_hz - line.rbw_hz, near.stop_hz + line.rbw_hz};
            here.stands_out = readings.explained_db[k] < standing_out_db;
            if (const auto& over = readings.over_range_hz;
                std::count(over.begin(), over.end(), hz[k])) {
                here.upper.proven_db = -INFINITY;
                here.why = here.lower.proven_db < 0 ? obstacle::none : obstacle::clipped;
                here.stands_out = true;
            }
            allow_for_the_port(here, line);
            if (may_have_a_limiter() && !line.relative)
                here.pass_may_hide(no_limiter, usual::limiter_db);
            if (all.least_duty < 1 && !is_known_to_meet_frames(readings))
                here.pass_may_hide(trace_held, INFINITY);
            here.excess_db = -here.upper.margin_db;
            here.peak_bound =
                readings.detector == detector::peak && line.detector != detector::peak;
            if (said.points.empty() || said.points.back().frequency_hz < at)
                said.points.push_back(here);
            else if (here.upper.reading_db > said.points.back().upper.reading_db)
                said.points.back() = here;
            widest_step_hz = std::max(widest_step_hz, k > first ? hz[k] - hz[k - 1] : 0);
        }
        if (const auto doubt = why_it_may_read_lower(readings, line, widest_step_hz, all);
            !doubt.empty()) {
            said.distrust(obstacle::trace, doubt);
            for (auto& here : said.points)
                here.why = obstacle::none;
        }
        return said;
    }

    span_bounds about_a_line(const limit& line, const sweep& readings,
                             const common_facts& all) const
    {
        if (!options.calibrated && !line.relative)
            return without_readings(line, obstacle::volts, "the trace has no volts scale");
        const bool can_fail = reads_no_higher(readings, line.detector, line.rbw_hz);
        const bool has_tones = line.relative && holds_band(readings) && d_occupied;
        const auto tones = has_tones ? tone_levels(readings) : std::vector<double>{0};
        auto said =
            along(line, readings, std::accumulate(tones.begin(), tones.end(), 0.0) / tones.size(),
                  can_fail, all);
        if (line.relative && !(has_tones && can_fail && said.doubt == obstacle::none))
            return without_readings(
                line, obstacle::trace,
                "a ratio to the tones needs a quasi-peak trace of the signal in "
                "200 Hz, at steps of 100 Hz or less");
        if (d_holds_band && !d_occupied)
            said.distrust(obstacle::signal, signal_doubt);
        return said;
    }

    // No filter inside the band can read more than the peak of the whole.
    void add_total_level(std::vector<span_bounds>& said, const limit& line, const sweep& readings,
                         const common_facts& all) const
    {
        if (!options.calibrated ||
            !reads_no_higher(readings, detector::peak, line.span().width_hz() / 4))
            return;
        said.push_back(along(line, readings, 0, true, all));
        said.back().in_rolloff = true;
    }

    std::vector<sweep> d_sweeps;
    bool d_holds_band = false, d_occupied = false;
};

} // namespace

witness_ptr trace_witness(const tone_mask& mask, const check_options& options,
                          std::vector<analyser_trace> given)
{
    ensure(!given.empty(), "there is no trace to check");
    validate_correction(options.correction);
    for (const auto& readings : given)
        validate(readings);
    return std::make_shared<traces>(mask, options, given);
}

} // namespace gr::nbplc::rules
