// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/channel_bounds.h"

#include "rules/ambient.h"
#include "rules/rice.h"
#include "rules/sender_bounds.h"
#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::rules
{
namespace
{

using measure::bank_reading;

// Derived: the windows that a meter of 160 ms averages over last this long in all.
constexpr double meter_memory_seconds = 0.64;
// Derived: Rayleigh noise exceeds this many r.m.s. values in one window out of 6e8.
constexpr double noise_peak = 4.5;
// Measured with our detectors, and rounded up: what white noise reads over its r.m.s. value.
constexpr double noise_quasi_peak_a = 1.25, noise_quasi_peak_b = 1.8;

// From CISPR 16-1-1's pulse response, rounded up: what a lone event reads, over its peak.
constexpr double event_quasi_peak = 0.15, event_average = 0.03;
// Tuned on the random benches: the fade may have taken two thirds of an edge's excess.
constexpr double edge_fade = 3;
// Chosen: well over the ripple of noise on a peak trace.
constexpr double least_carrier_db = 15;
// Derived from the Gaussian filter's step response: a carrier that is cut off splatters with this
// share of its level over the distance in bandwidths, from half a bandwidth on.
constexpr double splatter_share = 0.25, splatter_from_bandwidths = 0.5;

// Derived: two standard errors of a settled average of noise in 9 kHz.
constexpr double chance_of_an_average = 1.015;
// From the MAC's timing: even back to back, a modem is silent for up to this share of the time.
constexpr double space_between_frames = 0.15;
// Chosen: a failure may be found in any of thousands of channels.
constexpr double lower_standard_errors = 4;
// Measured with our detectors: a quasi-peak scatters upwards by less than its standard error says.
constexpr double lower_quasi_peak_errors = 2.5;

// Tuned on the random benches: an ambient reading this far over the noise's own is no noise, and
// a spur under this share of the noise does not matter.
constexpr double more_than_noise = 1.5, negligible_spur = 0.1;
// Derived: an envelope's mean over its r.m.s. value is 0.886 for noise, and reaches this when a
// carrier in it has twice the noise's power.
constexpr double steadiest_noise = 0.93;
// Measured: the harmonics of OFDM read under this many r.m.s. values, and clicks far more.
constexpr double noise_like_quasi_peak = 3;

double decibels(double volts_ratio) { return 2 * db_from_power(volts_ratio); }

/// The bounds of one bank and detector. All levels are volts, before any correction.
class bounder
{
public:
    bounder(const bank_reading& bank, detector which, const timing& time,
            const recorder_floor* floor, const std::vector<analyser_trace>& ambient,
            int only_sender)
        : d_bank(bank), d_which(which), d_time(time), d_floor(floor), d_senders(bank, which, time),
          d_only_sender(only_sender), d_slow(is_slow(which)), d_crest(crest_of_noise(bank, which)),
          d_surroundings(ambient_volts(ambient, which, bank.rbw_hz, bank.frequency_hz)),
          d_carriers(carriers_in(bank.peak_dbuv))
    {
    }

    void add_channel(std::size_t k, channel_bounds& bounds) const
    {
        const double reading = d_bank.raw_volts(d_bank.readings(d_which), k);
        const auto added = foreign_in(k);
        auto upper = upper_bound(k);
        if (d_which == detector::average && d_time.recorders_noise > 0)
            upper.volts =
                std::min(upper.volts, carrier_with_the_mean(upper.volts * chance_of_an_average,
                                                            d_time.recorders_noise));
        const auto lower = lower_bound(k, added);
        // As a change to the reading, so that one which is not changed stays the same number.
        const float reading_dbuv = d_bank.readings(d_which)[k];
        bounds.upper_dbuv.push_back(reading_dbuv + decibels(upper.volts / reading));
        bounds.lower_dbuv.push_back(reading_dbuv + decibels(lower.volts / reading));
        bounds.hidden_db.push_back(decibels(1 + hidden_by_the_edges(k) / upper.volts));
        bounds.explained_db.push_back(
            decibels(lower.volts / std::clamp(lower.own, 1e-15 * lower.volts, lower.volts)));
        bounds.explained_by.push_back(added.cause());
        bounds.upper_sender.push_back(upper.sender);
        bounds.lower_sender.push_back(lower.sender);
    }

private:
    /// What the recorder and the surroundings may have added to a channel.
    struct foreign {
        double noise;   ///< r.m.s.
        double reading; ///< of all but the spur, with this detector
        double spur;
        bool is_noise_alone;
        double weak_station = 0; ///< one that is under the noise

        /// The least mean envelope that is left of a signal with this mean and r.m.s. value.
        double own_mean(double mean, double rms, double windows) const
        {
            return mean_without_noise(mean, rms, noise, windows) - weak_station;
        }

        obstacle cause() const
        {
            if (spur > noise)
                return obstacle::spur;
            return is_noise_alone || spur > 0 ? obstacle::floor : obstacle::ambient;
        }
    };

    bool is_asked_for(int sender) const
    {
        return d_only_sender == measure::nobody || d_only_sender == sender;
    }

    bounding_level upper_bound(std::size_t k) const
    {
        const double reading = d_bank.raw_volts(d_bank.readings(d_which), k),
                     peak = d_bank.raw_volts(d_bank.peak_dbuv, k);
        if (!d_slow)
            return {reading};
        if (d_only_sender != measure::nobody)
            return d_senders.upper_bound_of(d_only_sender, k);
        const bool needs_the_gates = !d_time.settled || d_time.is_gated();
        if (needs_the_gates && (d_time.senders.empty() || d_senders.is_more_outside_the_gates(k)))
            return {peak};
        // No meter reads less than the share of the time that it is driven.
        bounding_level worst{reading / d_time.unseen_duty};
        for (std::size_t n = 0; n < d_time.senders.size(); ++n)
            if (const auto own = d_senders.upper_bound_of(n, k);
                d_senders.is_judged(n, k) && own.volts > worst.volts)
                worst = own;
        return {std::min(worst.volts, peak), worst.sender};
    }

    /// What an event within half a window of the record's end may add to the upper bound.
    double hidden_by_the_edges(std::size_t k) const
    {
        const double peak = d_bank.raw_volts(d_bank.peak_dbuv, k);
        double edge = d_bank.raw_volts(d_bank.edge_peak_dbuv, k);
        edge -= edge > peak ? splatter(k) : 0;
        // What stands well out of the record may be the tail of more that the fade has taken. The
        // slow detectors' weight allows for that already.
        const double tail = (d_slow ? 1 : edge_fade) * (edge - peak_stands_out * peak);
        const double hidden = std::max({0.0, d_floor ? edge - peak : 0, tail});
        if (!d_time.settled || !d_slow)
            return hidden;
        const double weight = d_which == detector::quasi_peak ? event_quasi_peak : event_average;
        return hidden * std::min(1.0, weight * d_time.repeats_per_second);
    }

    /// The most that carriers splatter into a channel where the record cuts them off.
    double splatter(std::size_t channel) const
    {
        double volts = 0;
        for (auto k : d_carriers) {
            const double bandwidths =
                std::abs(d_bank.frequency_hz[k] - d_bank.frequency_hz[channel]) / d_bank.rbw_hz;
            volts +=
                d_bank.raw_volts(d_bank.peak_dbuv, k) *
                (bandwidths < splatter_from_bandwidths ? bandwidths : splatter_share / bandwidths);
        }
        return volts;
    }

    foreign foreign_in(std::size_t k) const
    {
        const double station = d_floor ? d_floor->stations[k] : 0,
                     spur = d_floor ? d_floor->spurs[k] : 0;
        // A station that is weaker than the noise adds to it, as noise of the same mean would.
        const double own_noise = d_floor ? d_floor->noise[k] : 0;
        const double noise = std::hypot(own_noise, std::min(station, own_noise) / mean_of_noise);
        const double of_noise = d_crest * noise, ambient = d_surroundings[k];
        if (station >= noise)
            return {noise, std::hypot(of_noise, std::fmax(ambient, station)), spur, false};
        return {noise, std::fmax(of_noise, ambient), spur,
                !(ambient > more_than_noise * of_noise) && spur < negligible_spur * noise, station};
    }

    /// Of a reading whose envelope has this mean and r.m.s. value while the signal is on.
    double own_part(double reading, double mean, double rms, const foreign& added) const
    {
        // An ambient carrier may be in phase with the modem's, so it is taken off in full.
        const double in_volts = reading - added.reading - added.spur;
        const bool is_noise_like =
            mean < steadiest_noise * rms && reading < noise_like_quasi_peak * rms;
        if (!(added.is_noise_alone && d_which == detector::quasi_peak && is_noise_like &&
              in_volts > 0))
            return in_volts;
        return std::sqrt(reading * reading - added.reading * added.reading);
    }

    bounding_level lower_bound_of_the_record(std::size_t k, const foreign& added) const
    {
        const auto& frames = d_bank.activity.frames;
        const double reading = d_bank.raw_volts(d_bank.readings(d_which), k);
        bounding_level best{reading, {}, reading - added.reading - added.spur};
        if (d_which == detector::rms || !frames.windows)
            return best;
        const double mean = d_bank.raw_volts(d_bank.mean_dbuv, k);
        if (d_slow && d_time.goes_on && !d_time.settled)
            best.volts = std::max(reading, mean);
        best.own = own_part(best.volts, frames.mean[k], frames.rms[k], added);
        // No detector reads under the average.
        if (added.is_noise_alone)
            best.own =
                std::max(best.own, std::min(d_bank.raw_volts(d_bank.average_dbuv, k) / mean, 1.0) *
                                       added.own_mean(mean, d_bank.raw_volts(d_bank.rms_dbuv, k),
                                                      d_bank.rbw_hz * d_bank.seconds));
        return best;
    }

    /// Raises a lower bound to what a sender's frames prove, if they came back to back.
    void raise_by_sender(bounding_level& best, int number, std::size_t k,
                         const foreign& added) const
    {
        const auto& sender = d_bank.activity.senders[number];
        // Chance comes off first, or a high draw of the noise would be left as the modem's own.
        const auto without_chance = [&](double volts, const measure::levels& own, detector which) {
            const double errors =
                which == detector::quasi_peak ? lower_quasi_peak_errors : lower_standard_errors;
            return volts / (1 + errors * d_senders.standard_error(own, k, which));
        };
        // By CISPR's pulse response, a quasi-peak falls at most with the root of the time.
        const double share = d_which == detector::quasi_peak ? std::sqrt(1 - space_between_frames)
                                                             : 1 - space_between_frames;
        const auto consider = [&](double volts, double own, std::string_view address) {
            if (share * own > best.own || share * volts > best.volts)
                best = {std::max(best.volts, share * volts),
                        share * own > best.own ? whose{number, address} : best.sender,
                        std::max(best.own, share * own)};
        };
        const auto consider_the_mean = [&](const measure::levels& own, std::string_view address) {
            const double mean = without_chance(own.mean[k], own, detector::average);
            const double rms = without_chance(own.rms[k], own, detector::average);
            consider(mean,
                     added.is_noise_alone ? added.own_mean(mean, rms, own.windows)
                                          : mean - added.reading - added.spur,
                     address);
        };
        for (const auto& [address, own] : sender.payload_by_address)
            if (own.windows >= fewest_gated_windows && sender.payload_by_address.size() > 1)
                consider_the_mean(own, address);
        const auto& gated = sender.gated;
        const bool is_the_record =
            d_time.senders[number].share >= back_to_back_share && d_only_sender == measure::nobody;
        if (gated.windows < fewest_gated_windows || is_the_record)
            return;
        consider_the_mean(gated, "");
        if (d_which == detector::quasi_peak) {
            const double quasi_peak = without_chance(sender.quasi_peak[k], gated, d_which);
            consider(quasi_peak, own_part(quasi_peak, gated.mean[k], gated.rms[k], added), "");
        }
    }

    bounding_level lower_bound(std::size_t k, const foreign& added) const
    {
        constexpr double nothing = 1e-15;
        auto best = d_only_sender == measure::nobody ? lower_bound_of_the_record(k, added)
                                                     : bounding_level{nothing, {d_only_sender}, 0};
        for (std::size_t n = 0; d_slow && n < d_time.senders.size(); ++n) {
            // A sound that was heard once among others may be an event that met a preamble.
            const bool may_be_an_event = d_time.senders[n].frames == 1 && n > 0;
            if (is_asked_for(n) && !may_be_an_event)
                raise_by_sender(best, n, k, added);
        }
        return best;
    }

    const bank_reading& d_bank;
    const detector d_which;
    const timing& d_time;
    const recorder_floor* const d_floor;
    const sender_bounds d_senders;
    const int d_only_sender;
    const bool d_slow;
    const double d_crest;
    const std::vector<double> d_surroundings;
    const std::vector<std::size_t> d_carriers;
};

} // namespace

double crest_of_noise(const trace& bank, detector which)
{
    const double windows = noise_bandwidth * bank.rbw_hz * meter_memory_seconds;
    const double unsteadiness = std::sqrt(scatter(windows));
    switch (which) {
    case detector::peak:
        return noise_peak;
    case detector::quasi_peak:
        return (is_band_a(bank) ? noise_quasi_peak_a : noise_quasi_peak_b) * unsteadiness;
    case detector::average:
        return mean_of_noise * unsteadiness;
    default:
        return 1;
    }
}

std::vector<std::size_t> carriers_in(const std::vector<float>& levels)
{
    const std::size_t reach = carrier_bandwidths / measure::channel_step;
    std::vector<std::size_t> found;
    for (std::size_t k = 0; k < levels.size(); ++k) {
        if ((k > 0 && levels[k - 1] > levels[k]) ||
            (k + 1 < levels.size() && levels[k + 1] > levels[k]))
            continue;
        const auto [lowest, highest] =
            std::minmax_element(levels.begin() + (k - std::min(k, reach)),
                                levels.begin() + std::min(levels.size(), k + reach + 1));
        if (&*highest == &levels[k] && levels[k] > *lowest + least_carrier_db)
            found.push_back(k);
    }
    return found;
}

channel_bounds bound_channels(const bank_reading& bank, detector which, const timing& time,
                              const recorder_floor* floor,
                              const std::vector<analyser_trace>& ambient, int only_sender)
{
    const bounder of_the_bank(bank, which, time, floor, ambient, only_sender);
    channel_bounds bounds;
    for (std::size_t k = 0; k < bank.frequency_hz.size(); ++k)
        of_the_bank.add_channel(k, bounds);
    return bounds;
}

} // namespace gr::nbplc::rules
