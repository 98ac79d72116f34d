// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/waveform.h"

#include "rules/task.h"
#include "rules/trace_reading.h"
#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::rules
{
namespace
{

// Complex samples are brought to the line from here up, clear of their own carrier.
constexpr double lowest_complex_hz = 9e3;
// Chosen: a line between the modem and the recorder loses at least so much.
constexpr double far_from_the_modem_db = 10;
// Chosen: an input this far under another of the same modem has a filter in it that nobody
// declared.
constexpr double muffled_db = 15;
// Derived: if a gate opens for less of the frames' time, it has found only their preambles.
constexpr double least_gated_share = 0.4;

} // namespace

witness_ptr waveform_witness(const tone_mask& mask, const check_options& options,
                             measure::observation seen, bool live)
{
    return std::make_shared<waveform>(mask, options, std::move(seen), live);
}

waveform::waveform(const tone_mask& its_mask, const check_options& its_options,
                   measure::observation seen, bool live)
    : witness(its_mask, its_options), d_seen(std::move(seen)), d_wide(d_seen.find(wide_rbw_hz))
{
    is_waveform = true;
    is_live = live;
    sample_rate = d_seen.sample_rate;
    band_missing = why_band_is_missing(plan(), d_seen.sample_rate, options.trusted_span());
    const bool declared = options.exact || options.computed.value_or(false);
    facts.computed =
        declared || options.computed.value_or(!options.full_scale && options.ambient.empty() &&
                                              d_seen.floorless);
    d_seen.clipped &= !declared;
    if (facts.computed && band_missing.empty())
        all_there_is = {options.flat_to_hz ? lowest_complex_hz : 0,
                        options.flat_to_hz.value_or(d_seen.sample_rate / 2)};
    if (!facts.computed) {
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

std::vector<span_bounds> waveform::bounds_on(const limit& line, const common_facts& all) const
{
    auto said = line.rbw_hz == 0 ? about_the_whole_band(line, all) : about_a_line(line, all);
    for (auto& each : said)
        qualify(each, line, all);
    return said;
}

bool waveform::is_sparse() const
{
    return d_wide && d_wide->activity.has_pauses && d_seen.traffic.duty < back_to_back_share;
}

bool waveform::is_far_from_the_modem(double level_dbuv) const
{
    return !facts.computed && level_dbuv <= plan().default_level_dbuv - far_from_the_modem_db;
}

bool waveform::is_weak() const
{
    double loudest_dbuv = facts.level_dbuv.value_or(INFINITY);
    for (double level : facts.senders_dbuv)
        loudest_dbuv = std::max(loudest_dbuv, level);
    return !facts.computed && may_have_a_limiter() &&
           loudest_dbuv < plan().default_level_dbuv - usual::level_under_the_default_db;
}

bool waveform::is_muffled(const common_facts& all) const
{
    return facts.level_dbuv && *facts.level_dbuv < all.loudest_dbuv - muffled_db;
}

bool waveform::band_on_the_slope() const
{
    return plan().last_hz() + plan().spacing_hz() / 2 > d_recorder.trusted_to_hz();
}

const recorder_floor* waveform::floor_of(const measure::bank_reading& bank) const
{
    return facts.computed ? nullptr : &d_floors[&bank - d_seen.banks.data()];
}

void waveform::note_traces()
{
    for (const auto& bank : d_seen.banks) {
        auto& shown = facts.traces.emplace_back(bank.within_span());
        shown.input = options.name;
        const auto& pauses = bank.activity.pauses.rms;
        for (auto k = bank.first_in_span; k < pauses.size(); ++k)
            shown.pause_dbuv.push_back(dbuv_from_power(pauses[k] * pauses[k] + 1e-30) +
                                       bank.correction_db[k]);
        const auto* floor = floor_of(bank);
        for (auto k = bank.first_in_span; floor && k < floor->noise.size(); ++k)
            shown.floor_dbuv.push_back(dbuv_from_power(floor->noise[k] * floor->noise[k] + 1e-30) +
                                       bank.correction_db[k]);
    }
}

void waveform::note_facts()
{
    if (const trace* fine = d_seen.find(100); fine && fine->measured() && d_signal.occupied)
        facts.bandwidth = bandwidth_20db(*fine);
    facts.seconds = d_seen.seconds;
    facts.signal_found = d_signal.recognised;
    facts.clipped = d_seen.clipped;
    facts.gaps = d_seen.gaps;
    facts.frames = d_seen.frames;
    facts.tone_power_dbuv = d_seen.tone_power_dbuv;
    if (d_seen.envelope && d_signal.occupied) {
        facts.duty = d_seen.traffic.duty;
        if (options.calibrated)
            facts.level_dbuv = d_seen.envelope->active_dbuv + port_db();
    }
    if (band_missing.empty() && options.calibrated)
        facts.noise_dbuv = noise_in_band(d_seen, plan(), options.correction, d_signal.recognised);
    if (facts.noise_dbuv)
        *facts.noise_dbuv += port_db();
}

void waveform::note_senders()
{
    if (!back_to_back() || !d_wide)
        return;
    // Behind a filter the frames may show in time, though nothing stands out of the spectrum.
    if (!d_signal.occupied && (band_missing.empty() || !d_wide->activity.has_pauses))
        return;
    d_senders = d_seen.traffic.senders;
    if (d_senders.empty())
        return;
    if (d_senders[0].share < back_to_back_share)
        duty = d_senders[0].share;
    longest_silence_seconds = d_seen.traffic.longest_silence_seconds;
    std::size_t told_apart = 0;
    for (std::size_t n = 0; n < d_senders.size(); ++n) {
        if (d_senders[n].is_fragment)
            continue;
        told_apart +=
            std::max<std::size_t>(1, d_wide->activity.senders[n].payload_by_address.size());
        if (!std::isnan(level_of_sender(n)))
            facts.senders_dbuv.push_back(level_of_sender(n));
    }
    d_has_several_senders = told_apart > 1;
    if (duty == 1 && !d_has_several_senders)
        facts.senders_dbuv.clear();
}

double waveform::level_of_sender(std::size_t number) const
{
    return d_seen.envelope && options.calibrated ? d_seen.envelope->sender_dbuv[number] + port_db()
                                                 : NAN;
}

sender_name waveform::name_of(const whose& frames) const
{
    if (!d_has_several_senders || frames.sender == measure::nobody)
        return {};
    const auto& addresses = d_wide->activity.senders[frames.sender].payload_by_address;
    return {level_of_sender(frames.sender),
            addresses.size() == 1 ? std::string_view(addresses.begin()->first) : frames.address};
}

/// Behind a filter little is left of the band, and that may be lost in the noise.
bool waveform::gate_found_the_frames(const common_facts& all) const
{
    if (band_missing.empty())
        return !d_senders.empty();
    return !d_senders.empty() && d_wide->activity.has_pauses &&
           (all.least_duty == 1 || (duty < 1 && duty >= least_gated_share * all.least_duty));
}

bool waveform::seems_off_tune() const
{
    const auto& band = d_signal.undecoded;
    return band && band->is_misplaced() && (band->has_tones || d_seen.max_offset_hz > 0);
}

void waveform::note_tuning()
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
        signal_doubt = d_signal.doubt = "a signal like that of " + plan().name + " seems to lie " +
                                        describe_offset(*facts.frequency_offset_hz);
        facts.signal_found = d_signal.recognised = false;
    }
}

void waveform::qualify(span_bounds& said, const limit& line, const common_facts& all) const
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
            here.stands_out = false;
            here.lower.proven_db = NAN;
            here.why =
                clipping_shows || here.upper.proven_db >= 0 ? obstacle::none : obstacle::span;
        }
    }
    if (d_seen.gaps)
        said.distrust(obstacle::gaps, "samples were lost");
    if (d_seen.incomplete)
        said.distrust(obstacle::gaps, "a stop or a lock has lost a part of the file");
    // The detectors of a live line have seen the intervals before this one too.
    const bool sees_frames = band_missing.empty() || gate_found_the_frames(all);
    if (const double needed = sees_frames ? mains_cycle_seconds : all.look_seconds();
        !facts.computed && (is_live && d_wide ? d_wide->seconds : d_seen.seconds) < needed)
        said.distrust(obstacle::length,
                      "a record of " + format_seconds(d_seen.seconds) +
                          (needed > mains_cycle_seconds ? " may lie between two frames"
                                                        : " holds no whole cycle of the mains"));
    if (line.rule == rule_id::total_level && is_weak())
        said.points[0].pass_may_hide(no_limiter, usual::limiter_db);
    // What comes less often than the record is long may not be in it.
    if (!facts.computed && !is_live && !options.period && is_slow(line.detector) &&
        d_seen.seconds < settling_seconds)
        for (auto& here : said.points)
            here.pass_may_hide(goes_on_unchanged, INFINITY);
    if (band_on_the_slope() && (line.rbw_hz == 0 || line.relative))
        said.distrust(obstacle::span, "the top of the band lies on the slope of the recorder's "
                                      "anti-alias filter");
    if (is_muffled(all))
        said.distrust(obstacle::signal, "the signal is far weaker than in another input");
    const bool vouched = !band_missing.empty() && all.signal_shown;
    if (!d_signal.occupied && !vouched)
        said.distrust(obstacle::signal, d_signal.doubt);
}

} // namespace gr::nbplc::rules
