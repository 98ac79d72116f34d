// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/channel_bounds.h"

#include "rules/ambient.h"
#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::rules
{
namespace
{

using measure::bank_reading;

// Even back to back, a modem is silent between its frames for up to this share of the time.
constexpr double space_between_frames = 0.15;
// The meter's highest reading on frames of several kinds, over their mean.
constexpr double meter_ripple = 1.06;
// The windows that a meter averages over last this long in all.
constexpr double meter_memory_seconds = 0.64;
constexpr double least_carrier_db = 15;

/// How far a detector can read over the r.m.s. value of noise.
double crest_of_noise(const trace& bank, detector which)
{
    const double windows = measure::noise_bandwidth * bank.rbw_hz * meter_memory_seconds;
    const double unsteadiness = std::sqrt(scatter(windows));
    switch (which) {
    case detector::peak:
        return 4.5;
    case detector::quasi_peak:
        return (bank.name == "A" ? 1.25 : 1.8) * unsteadiness;
    case detector::average:
        return mean_of_noise * unsteadiness;
    default:
        return 1;
    }
}

/// What an event within half a window of the record's end adds to a reading, over its peak.
double weight_of_an_event(detector which)
{
    return which == detector::quasi_peak ? 0.15 : which == detector::average ? 0.03 : 1;
}

/// The channels in which a carrier stands well out of the peak trace.
std::vector<std::size_t> carriers_in(const trace& bank)
{
    const auto& peak = bank.peak_dbuv;
    const std::size_t reach = 2 / measure::channel_step;
    std::vector<std::size_t> found;
    for (std::size_t k = 0; k < peak.size(); ++k) {
        const auto [lowest, highest] =
            std::minmax_element(peak.begin() + (k - std::min(k, reach)),
                                peak.begin() + std::min(peak.size(), k + reach + 1));
        if (&*highest == &peak[k] && peak[k] > *lowest + least_carrier_db)
            found.push_back(k);
    }
    return found;
}

/// The most that carriers splatter into a channel where the record cuts them off, in volts.
double splatter(const trace& bank, const std::vector<std::size_t>& carriers, std::size_t channel)
{
    double volts = 0;
    for (auto k : carriers) {
        const double bandwidths =
            std::abs(bank.frequency_hz[k] - bank.frequency_hz[channel]) / bank.rbw_hz;
        volts += volts_from_dbuv(bank.peak_dbuv[k] - bank.correction_db[k]) *
                 (bandwidths < 0.5 ? bandwidths : 0.25 / bandwidths);
    }
    return volts;
}

/// The least mean envelope that a signal has by itself, if it has this mean and r.m.s. value in so
/// much noise. Noise adds in power to a steady signal, but fills the gaps of one that comes and
/// goes.
double mean_without_noise(double mean, double rms, double noise)
{
    const double idle = mean_of_noise * noise;
    const double added_mean = mean - idle, added_power = rms * rms - idle * idle;
    if (added_mean <= 0)
        return 0;
    const double on_and_off =
        added_mean / std::sqrt(std::max(1e-9, 1 - 2 * idle * added_mean / added_power));
    return std::min(on_and_off, std::sqrt(mean * mean - idle * idle));
}

/// By how much the mean of the frames that were seen may be off that of all frames.
double error_of_the_mean(const measure::activity& frames, std::size_t k)
{
    const double ratio = frames.frame_rms[k] / std::max(frames.frame_mean[k], 1e-30f);
    const double spread = std::sqrt(std::max(ratio * ratio - 1, 0.0));
    const double windows = frames.frame_windows;
    return 1 + 4 * std::max(spread, windows < 16 ? 0.5 : 0) / std::sqrt(windows);
}

} // namespace

channel_bounds bound_channels(const bank_reading& bank, detector which, const timing& time,
                              const recorder_floor* floor,
                              const std::vector<analyser_trace>& ambient)
{
    const auto& frames = bank.activity;
    const bool slow = is_slow(which), raised = slow && time.meter_share < 1;
    const double crest = crest_of_noise(bank, which);
    const auto surroundings = ambient_volts(ambient, which, bank.rbw_hz, bank.frequency_hz);
    const auto carriers = carriers_in(bank);
    channel_bounds bounds;
    for (std::size_t k = 0; k < bank.frequency_hz.size(); ++k) {
        const auto raw = [&](const std::vector<float>& levels) {
            return volts_from_dbuv(levels[k] - bank.correction_db[k]);
        };
        const double reading = raw(bank.readings(which)), peak = raw(bank.peak_dbuv);
        const double station = floor ? floor->stations[k] : 0, spur = floor ? floor->spurs[k] : 0;
        // A station that is weaker than the noise adds to it.
        const double noise =
            floor ? std::hypot(floor->noise[k], std::min(station, floor->noise[k])) : 0;

        double upper = slow && !time.settled ? peak : reading;
        if (raised && time.settled) {
            upper = std::min(peak, reading / time.meter_share);
            if (which == detector::average && frames.has_pauses)
                upper = std::clamp(meter_ripple * error_of_the_mean(frames, k) *
                                       frames.gathered_mean[k],
                                   reading, std::max(upper, reading));
        }
        // What stands well out of the record may be the tail of more that the fade has taken. The
        // slow detectors' weight allows for that already.
        double edge = raw(bank.edge_peak_dbuv);
        edge -= edge > peak ? splatter(bank, carriers, k) : 0;
        const double hidden =
            std::max({0.0, floor ? edge - peak : 0, (slow ? 1 : 3) * (edge - 2 * peak)});
        const double weight =
            time.settled ? std::min(1.0, weight_of_an_event(which) * time.repeats_per_second) : 1;

        double lower = slow && time.goes_on && !time.settled
                           ? std::max(reading, raw(bank.mean_dbuv))
                           : reading;
        // An ambient carrier may be in phase with the modem's, so it is taken off in full.
        const bool noise_alone =
            station < noise && !(surroundings[k] > 1.5 * crest * noise) && spur < 0.1 * noise;
        const double foreign = station < noise
                                   ? std::fmax(crest * noise, surroundings[k])
                                   : std::hypot(crest * noise, std::fmax(surroundings[k], 0));
        double own = lower - foreign - spur;
        if (noise_alone && which != detector::rms && !frames.frame_rms.empty()) {
            const double mean = raw(bank.mean_dbuv), average = raw(bank.average_dbuv);
            own = std::max(own, std::min(average / mean, 1.0) *
                                    mean_without_noise(mean, raw(bank.rms_dbuv), noise));
        }
        if (raised && time.frames_known && frames.has_pauses) {
            const double share = (1 - space_between_frames) / error_of_the_mean(frames, k);
            const double mean = frames.frame_mean[k];
            lower = std::max(lower, share * mean);
            own = std::max(own, share * (noise_alone
                                             ? mean_without_noise(mean, frames.frame_rms[k], noise)
                                             : mean - foreign - spur));
        }

        const auto decibels = [](double ratio) { return db_from_power(ratio * ratio); };
        bounds.upper_dbuv.push_back(bank.readings(which)[k] + decibels(upper / reading));
        bounds.lower_dbuv.push_back(bank.readings(which)[k] + decibels(lower / reading));
        bounds.hidden_db.push_back(decibels(1 + weight * hidden / upper));
        bounds.explained_db.push_back(decibels(lower / std::clamp(own, 1e-15 * lower, lower)));
        bounds.explained_by.push_back(spur > noise              ? obstacle::spur
                                      : noise_alone || spur > 0 ? obstacle::floor
                                                                : obstacle::ambient);
    }
    return bounds;
}

} // namespace gr::nbplc::rules
