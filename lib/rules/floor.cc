// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/floor.h"

#include "dsp/statistics.h"
#include "rules/ambient.h"
#include "rules/trace_reading.h"
#include "spec/units.h"

#include <numeric>

namespace gr::nbplc::rules
{
namespace
{

using measure::bank_reading;
/// Noise in V^2/Hz, for each channel of a bank.
using densities = std::vector<double>;

// Derived: under this, a wide filter reads the mains and DC, and says little of the floor.
constexpr double lowest_wide_floor_hz = 20e3;
// Tuned on the random benches.
// Averaging hides a quantiser's step, whose noise comes and goes with the signal. A flat floor may
// therefore be so much higher in the frames: a little if noise stirs the codes, else by 64 steps.
constexpr double hidden_step = 4, hidden_step_without_dither = 64 * 64;
// Derived: a hump that loses more than this ratio of powers with the carriers is under 7 bandwidths
// wide. It is an emission, such as a supply's with a spread spectrum.
constexpr double broad_hump = 1.6;
// Chosen: a floor changes little over so many channels to each side, which are 4 bandwidths.
constexpr std::size_t smoothing_channels = 18;
// Chosen: the span is searched for the least rise of the floor in so many runs of channels.
constexpr std::size_t most_runs = 8;
// Derived: noise of half a step r.m.s. moves a converter from code to code.
constexpr double dithering_steps = 0.5;
// Tuned on the random benches: the mains' harmonics may fill the rest of what lies under the band.
constexpr double quiet_share_under_the_band = 0.25;
// Derived from the Gaussian filter: read so far to each side of a carrier, its flanks differ by
// this ratio's logarithm if it is 1.5 % of the bandwidth off. Noise may add this much at most.
constexpr double flank_bandwidths = 0.4, flanks_of_a_centred_carrier = 0.06, flanks_by_noise = 0.2;
// Chosen: a spur is as strong in the pauses, and a modem's carrier far weaker.
constexpr double steady_share = 0.5;
// Chosen: a spur's level wanders by 1 dB within a record.
constexpr double spur_wander = 1.12;
// From data sheets: converters are interleaved in so many ways.
constexpr int interleavings[]{3, 4, 5, 6, 7, 8, 16};

double noise_bandwidth_hz(const trace& bank) { return noise_bandwidth * bank.rbw_hz; }

/// The lowest of each run of so many bandwidths, and then the highest of those. That takes out what
/// is narrower, and leaves slopes as they are. A NaN stays, and changes no other.
std::vector<double> opened(const trace& bank, std::vector<double> levels, double bandwidths)
{
    if (levels.size() < 2)
        return levels;
    const long count = levels.size();
    const long width = bandwidths * bank.rbw_hz / (bank.frequency_hz[1] - bank.frequency_hz[0]);
    std::vector<double> lowest(count + width, INFINITY), highest(count, -INFINITY);
    for (long shift = 0; shift <= width; ++shift)
        for (long k = 0; k < count; ++k)
            lowest[k + shift] = std::min(lowest[k + shift], levels[k]);
    for (long shift = 0; shift <= width; ++shift)
        for (long k = 0; k < count; ++k)
            highest[k] = std::max(highest[k], lowest[k + shift]);
    for (long k = 0; k < count; ++k)
        if (!std::isnan(levels[k]))
            levels[k] = highest[k];
    return levels;
}

/// Without the carriers, and with no allowance for the scatter of so many windows.
densities as_densities(const trace& bank, std::vector<double> volts, double windows)
{
    for (double& value : volts)
        value *= value / noise_bandwidth_hz(bank);
    // Taking out the carriers also cuts the top off a broad hump of noise. Half the width cuts off
    // a quarter as much, which tells how high the top was.
    auto broad = without_carriers(bank, volts);
    const auto finer = opened(bank, volts, carrier_bandwidths);
    const double ripple = scatter(windows, 1);
    for (std::size_t k = 0; k < broad.size(); ++k)
        if (const double ratio = finer[k] / broad[k]; ratio > ripple && ratio < broad_hump)
            broad[k] *= ratio * std::sqrt(ratio) / ripple;
    return broad;
}

/// All that is broad during the frames. No floor can be higher.
densities broadband(const bank_reading& bank)
{
    const auto& frames = bank.activity.frames;
    std::vector<double> volts;
    // Clicks raise the r.m.s. value more than the mean, and noise sets both.
    for (std::size_t k = 0; k < frames.rms.size(); ++k)
        volts.push_back(std::min<double>(frames.rms[k], frames.mean[k] / mean_of_noise));
    auto most = as_densities(bank, volts, frames.windows);
    for (double& density : most)
        density *= scatter(frames.windows);
    return most;
}

/// Few windows give a channel's noise only roughly, but a broad floor has many channels.
densities in_lulls(const bank_reading& bank)
{
    const auto& [windows, mean, rms, peak] = bank.activity.lulls;
    const auto broad = as_densities(bank, {rms.begin(), rms.end()}, windows);
    densities found;
    std::vector<double> sums{0};
    for (std::size_t k = 0; k < broad.size(); ++k)
        sums.push_back(sums.back() + std::min(rms[k] * rms[k] / noise_bandwidth_hz(bank),
                                              broad[k] * scatter(windows)));
    for (std::size_t k = 0; k < broad.size(); ++k) {
        const auto first = k - std::min(k, smoothing_channels);
        const auto last = std::min(k + smoothing_channels + 1, broad.size());
        const double smoothed = (sums[last] - sums[first]) / (last - first) *
                                scatter(windows * (last - first) * measure::channel_step);
        const auto [lowest, highest] = std::minmax_element(&broad[first], broad.data() + last);
        const double by_itself = broad[k] * scatter(windows);
        const bool is_flat = *highest < *lowest * scatter(windows);
        found.push_back(is_flat ? std::clamp(smoothed, broad[k], by_itself) : by_itself);
    }
    return found;
}

/// The higher of the two channels around a frequency. NaN if the bank has none there.
double density_at(const bank_reading* bank, const densities& values, double hz)
{
    if (values.empty() || hz < bank->frequency_hz.front() - bank->rbw_hz ||
        hz > bank->frequency_hz.back() + bank->rbw_hz)
        return NAN;
    const auto [below, above] = channels_around(*bank, hz);
    return std::max(values[below], values[above]);
}

class floor_finder
{
public:
    floor_finder(const measure::observation& seen, const band_plan& plan,
                 const check_options& options, double flat_to_hz)
        : d_seen(seen), d_plan(plan), d_options(options), d_flat_to_hz(flat_to_hz),
          d_wide(seen.find(wide_rbw_hz)), d_narrow(seen.find(narrow_rbw_hz))
    {
        if (d_wide) {
            d_wide_broadband = broadband(*d_wide);
            d_wide_lulls = in_lulls(*d_wide);
            const auto near = within(*d_wide, d_wide_broadband, {0, 2 * plan.last_hz()});
            d_rise = least_rise(*d_wide);
            d_flat = near.empty() ? d_flat : dsp::quantile(near, 0);
        }
        if (d_narrow) {
            d_narrow_broadband = broadband(*d_narrow);
            const auto under = within(*d_narrow, d_narrow_broadband, {0, plan.first_hz()});
            d_flat = under.empty() ? d_flat : dsp::quantile(under, quiet_share_under_the_band);
            d_under_band = under.empty() ? d_under_band : dsp::median(under);
        }
        if (d_wide)
            d_wide_shape = from_shape(*d_wide, d_wide_broadband);
    }

    std::vector<double> noise(const bank_reading& bank) const
    {
        auto most = broadband(bank);
        const auto lulls = in_lulls(bank), shape = from_shape(bank, most);
        const auto ambient = as_densities(
            bank, ambient_volts(d_options.ambient, detector::rms, bank.rbw_hz, bank.frequency_hz),
            INFINITY);
        std::vector<double> volts;
        for (std::size_t k = 0; k < bank.frequency_hz.size(); ++k) {
            const double hz = bank.frequency_hz[k];
            // A wide filter fits into shorter pauses, and finds a wandering carrier narrow.
            const auto from_wide = [&](const densities& values) {
                return hz >= lowest_wide_floor_hz ? density_at(d_wide, values, hz) : NAN;
            };
            const auto own = [&](const densities& values) {
                return values.empty() ? NAN : values[k];
            };
            const double quiet = std::isnan(ambient[k])
                                     ? std::fmin(own(lulls), from_wide(d_wide_lulls))
                                     : ambient[k];
            double density = std::isnan(quiet) ? NAN : during_frames(quiet);
            if (std::isnan(ambient[k]) && !(d_wide && d_wide->activity.has_pauses))
                density = std::fmin(density, std::fmin(own(shape), from_wide(d_wide_shape)));
            // A bank of peak detectors has no means of its own.
            density = std::fmin(density, most.empty() ? density_at(d_narrow, d_narrow_broadband, hz)
                                                      : most[k]);
            volts.push_back(std::sqrt(std::fmax(density, 0) * noise_bandwidth_hz(bank)));
        }
        return volts;
    }

private:
    static densities within(const trace& bank, const densities& values, frequency_range range)
    {
        const auto [first, last] = channels_in(bank, range);
        return values.empty() || first >= last ? densities()
                                               : densities(&values[first], values.data() + last);
    }

    /// What a quantiser adds during the frames is white, so it is no more than the least that the
    /// frames add anywhere above the band. NaN without pauses to compare with.
    measure::noise_rise least_rise(const bank_reading& wide) const
    {
        const auto& [frames, lulls] = std::tie(wide.activity.frames, wide.activity.lulls);
        if (!wide.activity.has_pauses)
            return {};
        // The bank of an FCC plan ends just above the band, but the traffic is heard further.
        auto least = d_seen.far_above_the_band;
        const auto [first, last] = channels_in(wide, {d_plan.last_hz(), d_flat_to_hz});
        const auto run =
            std::max(2 * smoothing_channels, (last - std::min(first, last)) / most_runs);
        const double chance = scatter(lulls.windows * run * measure::channel_step);
        for (auto end = last; end >= first + run; end -= run) {
            densities quiet, rises;
            for (auto k = end - run; k < end; ++k) {
                quiet.push_back(std::pow(lulls.rms[k], 2) / noise_bandwidth_hz(wide));
                rises.push_back(std::pow(frames.rms[k], 2) / noise_bandwidth_hz(wide) -
                                quiet.back() / chance);
            }
            if (const double rise = dsp::median(rises); !(rise > least.by))
                least = {dsp::median(quiet), rise};
        }
        return least;
    }

    /// A quantiser is quieter without a signal than with one.
    double during_frames(double quiet) const
    {
        const double step = d_seen.step_volts, nyquist_hz = d_seen.sample_rate / 2;
        const bool dithered = std::sqrt(quiet * nyquist_hz) > dithering_steps * step;
        const double known = quiet + step * step / 12 / (dithered ? nyquist_hz : stepping_hz());
        const double most = std::clamp(
            d_flat, known, known * (dithered ? hidden_step : hidden_step_without_dither));
        // Pauses that hold less than the frames add do not show how the recorder shapes its noise.
        if (!(d_rise.by < d_rise.from) || (!dithered && stepping_hz() < nyquist_hz))
            return most;
        // Where the rise was read, the recorder may have drooped, so it counts as a ratio. Without
        // dither, what stands out of the pauses reads low there by as much again.
        const double ratio = 1 + std::max(0.0, d_rise.by) / d_rise.from;
        const double over_the_rest = std::max(0.0, quiet - d_rise.from);
        return std::min(most, quiet + (ratio - 1) * d_rise.from +
                                  over_the_rest * ((dithered ? ratio : ratio * ratio) - 1));
    }

    /// Without dither, the error spreads only as far as the signal runs through the steps.
    double stepping_hz() const
    {
        const double nyquist_hz = d_seen.sample_rate / 2;
        if (!d_seen.envelope || d_seen.step_volts == 0)
            return nyquist_hz;
        const double volts = volts_from_dbuv(d_seen.envelope->active_dbuv -
                                             d_options.correction.at(d_plan.first_hz()));
        return std::min(nyquist_hz,
                        2 * pi * d_plan.first_hz() * std::max(1.0, volts / d_seen.step_volts));
    }

    /// A recorder's noise may have any broad shape but one: it does not rise towards the band from
    /// both sides. So only a skirt that falls away from the band is the modem's.
    densities from_shape(const bank_reading& bank, const densities& broad) const
    {
        if (broad.empty())
            return {};
        const auto [first, last] = channels_in(bank, {d_plan.first_hz(), d_plan.last_hz()});
        const auto flat_channels = channels_in(bank, {0, d_flat_to_hz}).second;
        auto skirt = broad;
        for (auto k = std::min(first, skirt.size() - 1); k > 0; --k)
            skirt[k - 1] = std::min(skirt[k - 1], skirt[k]);
        for (auto k = std::max<std::size_t>(last, 1); k < skirt.size(); ++k)
            skirt[k] = std::min(skirt[k], skirt[k - 1]);
        auto floor = broad;
        double further_up = INFINITY;
        for (auto k = flat_channels; k-- > 0;) {
            further_up = std::min(further_up, broad[k]);
            floor[k] -= std::max(0.0, skirt[k] - std::max(further_up, d_under_band));
        }
        return floor;
    }

    const measure::observation& d_seen;
    const band_plan& d_plan;
    const check_options& d_options;
    const double d_flat_to_hz;
    const bank_reading *d_wide, *d_narrow;
    densities d_narrow_broadband, d_wide_broadband, d_wide_lulls, d_wide_shape;
    measure::noise_rise d_rise;
    double d_under_band = INFINITY; // the usual density there
    double d_flat = INFINITY;       // the most that a floor has which is flat around the band
};

/// The r.m.s. volts of a carrier that stands at exactly this frequency all the time, or 0.
double steady_carrier(const bank_reading& bank, const std::vector<double>& noise, double centre_hz)
{
    const auto raw_volts = [&](const std::vector<float>& levels, double hz) {
        return volts_from_dbuv(level_at(bank, levels, hz) - level_at(bank, bank.correction_db, hz));
    };
    const auto& levels = bank.activity.frames.rms.empty() ? bank.peak_dbuv : bank.rms_dbuv;
    const auto [below, above] = channels_around(bank, centre_hz);
    const double flank_hz = flank_bandwidths * bank.rbw_hz, volts = raw_volts(levels, centre_hz);
    const double left = raw_volts(levels, centre_hz - flank_hz);
    const double right = raw_volts(levels, centre_hz + flank_hz);
    const bool at_the_end = centre_hz + flank_hz > bank.frequency_hz.back();
    const double uncertainty = std::min(1.0, 2 * noise[below] / volts);
    if (!at_the_end && (volts < std::max(left, right) ||
                        std::abs(std::log(left / right)) >
                            flanks_of_a_centred_carrier + flanks_by_noise * uncertainty))
        return 0;
    const auto& pauses = bank.activity.lulls.rms;
    const double in_pauses = pauses.empty() ? volts : std::max(pauses[below], pauses[above]);
    return in_pauses > steady_share * volts ? volts : 0;
}

std::vector<double> stations(const bank_reading& bank, const std::vector<double>& noise,
                             const std::vector<analyser_trace>& ambient, double step_volts)
{
    auto volts = ambient_volts(ambient, detector::rms, bank.rbw_hz, bank.frequency_hz);
    const auto broad = without_carriers(bank, volts);
    for (std::size_t k = 0; k < volts.size(); ++k) {
        volts[k] = std::sqrt(std::fmax(volts[k] * volts[k] - broad[k] * broad[k], 0));
        // With the modem off, little may stir the converter's codes. What is under half a step then
        // reads low, but by no more than the power of the noise does.
        if (volts[k] > 0 && noise[k] > broad[k]) {
            const double stirred = volts[k] * std::pow(noise[k] / broad[k], 2);
            volts[k] = std::max(volts[k], std::min(stirred, dithering_steps * step_volts));
        }
    }
    return volts;
}

std::vector<double> spurs(const bank_reading& bank, const std::vector<double>& noise, double rate)
{
    std::vector<double> volts(noise.size());
    const auto& hz = bank.frequency_hz;
    for (int ways : interleavings) {
        for (int part = 1; 2 * part < ways; ++part) {
            const double centre_hz = rate * part / ways;
            if (std::gcd(part, ways) > 1 || !bank.span.contains(centre_hz))
                continue;
            const double carrier = steady_carrier(bank, noise, centre_hz);
            const double under_it = noise[channels_around(bank, centre_hz).first];
            if (carrier <= under_it)
                continue;
            const double alone = std::sqrt(carrier * carrier - under_it * under_it);
            const double reach_hz = 3 * bank.rbw_hz;
            const auto [first, last] =
                channels_in(bank, {centre_hz - reach_hz, centre_hz + reach_hz});
            for (auto k = first; k < last; ++k)
                volts[k] += spur_wander * alone *
                            std::pow(0.5, std::pow(2 * (hz[k] - centre_hz) / bank.rbw_hz, 2));
        }
    }
    return volts;
}

/// The lowest that the lulls hold over any run of channels, less what chance may have added.
double least_noise(const bank_reading& bank, double flat_to_hz)
{
    const auto& [windows, mean, rms, peak] = bank.activity.lulls;
    const auto channels = std::min(channels_in(bank, {0, flat_to_hz}).second, rms.size());
    const auto run = std::min(channels, std::max(2 * smoothing_channels, channels / most_runs));
    double least = run ? INFINITY : 0;
    for (auto end = channels; run && end >= run; end -= run)
        least = std::min<double>(least, dsp::median<float>({&rms[end - run], rms.data() + end}));
    return least / std::sqrt(scatter(windows * run * measure::channel_step, 2));
}

} // namespace

std::vector<double> without_carriers(const trace& bank, std::vector<double> levels)
{
    return opened(bank, std::move(levels), 2 * carrier_bandwidths);
}

std::vector<recorder_floor> find_floors(const measure::observation& seen, const band_plan& plan,
                                        const check_options& options, double flat_to_hz)
{
    const floor_finder finder(seen, plan, options, flat_to_hz);
    std::vector<recorder_floor> floors;
    for (const auto& bank : seen.banks) {
        auto& floor = floors.emplace_back();
        if (bank.measured()) {
            floor.noise = finder.noise(bank);
            floor.least_noise = least_noise(bank, flat_to_hz);
            floor.stations = stations(bank, floor.noise, options.ambient, seen.step_volts);
            floor.spurs = spurs(bank, floor.noise, seen.sample_rate);
        }
    }
    return floors;
}

} // namespace gr::nbplc::rules
