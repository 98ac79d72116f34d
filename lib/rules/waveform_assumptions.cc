// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/waveform.h"

#include "dsp/statistics.h"
#include "rules/ambient.h"
#include "rules/trace_reading.h"
#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::rules
{
namespace
{

// Chosen: what is within this much of the frames' level in the pauses goes on there.
constexpr double goes_on_db = 6;
// From the plans: the most symbols of payload in a frame.
constexpr int most_prime_symbols = 63, most_other_symbols = 252;
// Chosen: frames that last this share of the longest stand for them.
constexpr double nearly_the_longest = 0.75;

double volts_of(const bound& side) { return volts_from_dbuv(side.limit_db - side.proven_db); }

/// By how many dB a bound falls if so many of its volts are not the modem's.
double db_without(const bound& side, double volts)
{
    return volts < volts_of(side) ? -2 * db_from_power(1 - volts / volts_of(side)) : INFINITY;
}

double db_with(const bound& side, double volts)
{
    return 2 * db_from_power(1 + volts / volts_of(side));
}

/// How far a level's own part lies under it, in dB, if noise of this r.m.s. value is the rest.
/// Chance lets noise read higher over so many windows.
double own_part_db(double rms, double noise, double windows)
{
    const double share = 1 - scatter(windows) * noise * noise / (rms * rms);
    return share > 0 ? db_from_power(share) : -INFINITY;
}

} // namespace

void waveform::weigh_failure(point& here, const limit& line, const measure::bank_reading& bank,
                             const std::vector<std::size_t>& carriers) const
{
    if (!(here.lower.proven_db < 0))
        return;
    const double hz = here.frequency_hz;
    const auto k = channels_around(bank, hz).first;
    // The recorder's harmonics follow the signal as the modem's do, so they add in volts.
    const auto harmonics_db = [&] {
        return db_without(here.lower, d_recorder.harmonics_volts(hz, line.rbw_hz, line.detector));
    };
    const auto phase_noise_db = [&] {
        return db_without(here.lower, d_recorder.phase_noise_volts(hz, bank, line.detector));
    };
    // What the user has stated goes into the bound. What is only usual gives a condition.
    if (options.distortion_dbc)
        here.excuse(obstacle::distortion, harmonics_db());
    if (options.phase_noise_dbc_hz)
        here.excuse(obstacle::floor, phase_noise_db());
    if (!options.distortion_dbc)
        here.failure_may_owe(no_distortion, harmonics_db());
    if (!options.phase_noise_dbc_hz)
        here.failure_may_owe(no_phase_noise, phase_noise_db());

    const bool is_carrier = std::any_of(carriers.begin(), carriers.end(), [&](auto at) {
        return std::abs(bank.frequency_hz[at] - hz) <= carrier_bandwidths * bank.rbw_hz;
    });
    if (d_recorder.may_alias())
        here.failure_may_owe(no_alias, is_carrier ? INFINITY : folded_noise_db(bank, k));

    if (!options.ambient.empty()) {
        const double drifted =
            ambient_volts(options.ambient, line.detector, bank.rbw_hz, {hz}, usual::drift_share)[0];
        if (!std::isnan(drifted))
            here.failure_may_owe(
                no_drift,
                db_without(here.lower, drifted * power_from_db(bank.correction_db[k] / 2)));
        return;
    }
    const auto& seen = bank.activity;
    const bool in_the_pauses =
        seen.pauses.windows &&
        2 * db_from_power(seen.frames.rms[k] / seen.pauses.rms[k]) < goes_on_db;
    if (in_the_pauses || (band_missing.empty() && !d_signal.recognised))
        here.failure_may_owe(no_neighbour, INFINITY);
}

/// Noise that is as strong at half the rate as here goes on beyond it, and has folded back.
double waveform::folded_noise_db(const measure::bank_reading& bank, std::size_t channel) const
{
    const auto own_density = [&](const measure::bank_reading& of, std::size_t k) {
        const double rms = of.activity.frames.rms[k], noise = floor_of(of)->noise[k];
        return std::max(0.0, rms * rms - noise * noise) / of.rbw_hz;
    };
    if (!d_wide || !d_wide->measured() || !bank.activity.frames.windows)
        return 0;
    const auto [first, last] = channels_in(*d_wide, {flat_share * sample_rate, INFINITY});
    std::vector<double> at_the_top;
    for (auto k = first; k < last; ++k)
        at_the_top.push_back(own_density(*d_wide, k));
    if (at_the_top.empty())
        return 0;
    const double folded_share = dsp::median(at_the_top) / own_density(bank, channel);
    return folded_share < 1 ? std::min(usual::folded_noise_db, -db_from_power(1 - folded_share))
                            : usual::folded_noise_db;
}

void waveform::weigh_pass(point& here, const limit& line, const measure::bank_reading& bank) const
{
    const double hz = here.frequency_hz;
    const double harmonics_db =
        db_with(here.upper, d_recorder.harmonics_volts(hz, line.rbw_hz, line.detector));
    if (options.distortion_dbc)
        here.allow_for(obstacle::distortion, harmonics_db);
    const auto& [frames, pauses] = std::tie(bank.activity.frames, bank.activity.pauses);
    if (!(here.upper.proven_db >= 0) || !frames.windows || line.rule == rule_id::in_band)
        return;

    // Each of these can only raise what is an emission, and not the recorder's own noise.
    const auto k = channels_around(bank, hz).first;
    const double rms = std::max<double>(frames.rms[k], bank.raw_volts(bank.rms_dbuv, k));
    const double emission_db = own_part_db(rms, floor_of(bank)->least_noise, frames.windows);
    const double of_the_frames_db =
        pauses.windows
            ? own_part_db(frames.rms[k], pauses.rms[k], std::min(frames.windows, pauses.windows))
            : emission_db;
    if (!options.distortion_dbc)
        here.pass_may_hide(no_distortion,
                           std::min(harmonics_db, of_the_frames_db + usual::cancelled_db));
    if (!line.relative)
        here.pass_may_hide(no_filter, emission_db + d_recorder.plain_filter_db(hz));
    if (!line.relative && is_weak())
        here.pass_may_hide(no_limiter, emission_db + usual::limiter_db);
    if (hz > transition_span(plan(), 0).stop_hz && bank.rbw_hz >= wide_rbw_hz)
        here.pass_may_hide(frames_alike, of_short_frames_db(bank, k) + usual::sagging_supply_db);
}

/// How far under the worst sender's reading lies what comes with the short frames of any sender.
/// Its longer ones are no proof, as they may be those of a peer that sounds alike.
double waveform::of_short_frames_db(const measure::bank_reading& bank, std::size_t channel) const
{
    const auto& ofdm = plan().ofdm;
    const int symbols = plan().family == family::prime ? most_prime_symbols : most_other_symbols;
    const double longest_seconds = symbols * ofdm.symbol_period(1) / ofdm.sample_rate_hz;
    const auto& pauses = bank.activity.pauses;
    double highest = 0, own_db = -INFINITY;
    for (std::size_t n = 0; n < d_senders.size(); ++n) {
        const auto& frames = bank.activity.senders[n].frames;
        if (!frames.windows)
            continue;
        highest = std::max<double>(highest, frames.rms[channel]);
        const auto is_short = [&](double seconds) {
            return seconds < nearly_the_longest * longest_seconds;
        };
        // Short frames that fill the time load the supply as the longest would.
        const auto& who = d_senders[n];
        if (!is_short(who.shortest_frame) || !pauses.windows ||
            (who.share >= back_to_back_share && is_short(who.longest_frame)))
            continue;
        own_db = std::max(own_db, 2 * db_from_power(frames.rms[channel]) +
                                      own_part_db(frames.rms[channel], pauses.rms[channel],
                                                  std::min(frames.windows, pauses.windows)));
    }
    return highest > 0 ? own_db - 2 * db_from_power(highest) : -INFINITY;
}

} // namespace gr::nbplc::rules
