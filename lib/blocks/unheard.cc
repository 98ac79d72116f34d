// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/unheard.h"

#include "dsp/fft.h"
#include "dsp/oscillator.h"
#include "phy/decoder.h"
#include "spec/units.h"
#include "tuning/retuner.h"

#include <gnuradio/nbplc/setting_names.h>

#include <fmt/core.h>

#include <volk/volk.h>

#include <numeric>

namespace gr::nbplc
{
namespace
{

// Chosen: several bins to the narrowest band's edge, and many spectra to average in 0.3 s.
constexpr double band_finding_bin_hz = 1e3;
// Chosen: a band's skirt takes so many bins, and as many beyond it are its side.
constexpr int band_side_bins = 4;
// Chosen: several times what noise reaches, so that an empty band costs no trial.
constexpr double least_band_height_db = 1;
// Chosen: a glance takes a spectrum about every 5 ms, so that the shortest frame is in one.
constexpr int glance_stride = 4;
// Chosen: room for two neighbours that are as wide as the plan.
constexpr std::size_t most_bands_tried = 3;
// Chosen: several times the error of a band's place as its spectrum shows it.
constexpr double least_trial_search_hz = 10e3;
// Chosen: an OFDM signal that clips less often than this still decodes.
constexpr double least_clipped_share = 1e-3;
// Chosen: four counts of an 8-bit converter, under which its rounding is most of the noise.
constexpr double weak_peak_db = -30;
// Without a clip level, full scale is taken to be 1, as it is for GNU Radio's stock sources.
constexpr double stock_clip_level = 0.98;

double middle_of(const band_plan& plan) { return (plan.first_hz() + plan.last_hz()) / 2; }

/// In dB, from the lowest frequency up. It takes one transform's samples in each `one_in`.
std::vector<double> spectrum_of(const std::vector<gr_complex>& samples, double rate, int one_in = 1)
{
    dsp::complex_ifft transform(dsp::next_power_of_two(rate / band_finding_bin_hz));
    const int size = transform.size();
    std::vector<float> window(size);
    for (int n = 0; n < size; ++n)
        window[n] = 1 - std::cos(2 * pi * n / size);
    std::vector<float> powers(size), sums(size);
    for (std::size_t first = 0; first + size <= samples.size(); first += one_in * size) {
        std::transform(window.begin(), window.end(), &samples[first], transform.in(),
                       std::multiplies());
        transform.execute();
        volk_32fc_magnitude_squared_32f(powers.data(), transform.out(), size);
        volk_32f_x2_add_32f(sums.data(), sums.data(), powers.data(), size);
    }
    // The inverse transform is the forward one with its frequencies reversed.
    std::vector<double> levels(size);
    for (int k = 0; k < size; ++k)
        levels[k] = db_from_power(sums[(size + size / 2 - k) % size] + 1e-30);
    return levels;
}

int width_in_bins(const band_plan& plan, double rate, int size)
{
    return std::lround((plan.last_hz() - plan.first_hz()) / rate * size);
}

/// For each bin, how far a band of this width that starts there stands out from both of its sides.
/// Levels are averaged in dB, so that a carrier counts for little.
std::vector<double> band_heights_db(const std::vector<double>& levels, int width)
{
    const int size = levels.size();
    std::vector<double> sums{0}; // over three rounds, since the spectrum's two ends meet
    for (int k = 0; k < 3 * size; ++k)
        sums.push_back(sums.back() + levels[k % size]);
    const auto mean = [&](int first, int count) {
        return (sums[size + first + count] - sums[size + first]) / count;
    };
    std::vector<double> heights(size - width);
    for (int k = 0; k < size - width; ++k)
        heights[k] = mean(k, width) - std::max(mean(k - 2 * band_side_bins, band_side_bins),
                                               mean(k + width + band_side_bins, band_side_bins));
    return heights;
}

/// The middles of the plan's bands that stand out, the clearest first, from the samples' 0 Hz.
std::vector<double> standing_bands_hz(const std::vector<double>& levels, double rate,
                                      const band_plan& plan)
{
    const int size = levels.size(), width = width_in_bins(plan, rate, size);
    auto heights = band_heights_db(levels, width);
    std::vector<double> places;
    while (places.size() < most_bands_tried && !heights.empty()) {
        const int best = std::max_element(heights.begin(), heights.end()) - heights.begin();
        if (heights[best] < least_band_height_db)
            break;
        places.push_back((best + (width - 1 - size) / 2.0) * rate / size);
        std::fill(heights.begin() + std::max(0, best - width),
                  heights.begin() + std::min(size - width, best + width), 0);
    }
    return places;
}

/// Where the middle of a frame's band lies in the samples, if a good frame or several headers are
/// found near that place. A single header's short check may hold by chance.
std::optional<double> frame_near(double place_hz, bool inverted, std::vector<gr_complex> samples,
                                 double rate, radio_input_options options)
{
    const auto& plan = options.mask->plan();
    const double due_hz = middle_of(plan) - options.centre_hz, way = inverted ? -1 : 1;
    if (inverted)
        for (auto& sample : samples)
            sample = std::conj(sample);
    std::vector<gr_complex> moved(samples.size());
    dsp::oscillator((due_hz - way * place_hz) / rate)
        .shift(samples.data(), samples.size(), moved.data());

    options.offset_hz.reset();
    options.max_offset_hz = std::min(std::max(options.max_offset_hz, least_trial_search_hz),
                                     largest_offset(plan, rate, options.centre_hz));
    tuning::retuner receiver(rate, options);
    dsp::sample_queue<float> line;
    receiver.process(moved.data(), moved.size(), line);
    receiver.flush(line);
    if (receiver.shifts().empty())
        return std::nullopt;
    phy::decoder decoder(*options.mask, receiver.output_rate());
    decoder.feed(line.data(), line.size());
    decoder.finish();
    const auto& frames = decoder.frames();
    if (frames.size() < 2 && (frames.empty() || !frames[0].ok()))
        return std::nullopt;
    return place_hz + way * receiver.shifts().back().offset_hz;
}

std::optional<unheard_reason> misplaced_frame(const std::vector<gr_complex>& samples, double rate,
                                              const radio_input_options& options)
{
    const auto& plan = options.mask->plan();
    const double due_hz = middle_of(plan) - options.centre_hz;
    const auto places = standing_bands_hz(spectrum_of(samples, rate), rate, plan);
    for (const double place_hz : places) {
        const auto found_hz = frame_near(place_hz, false, samples, rate, options);
        if (!found_hz)
            continue;
        const double offset_hz = *found_hz - due_hz;
        if (std::abs(offset_hz) <= options.max_offset_hz)
            return unheard_reason{};
        return unheard_reason{
            unheard_reason::kind::outside_search,
            fmt::format("frames lie {} too {}, outside the search of {}: check {} at both ends, "
                        "give {}, or raise {}",
                        format_hz(std::round(std::abs(offset_hz))), offset_hz < 0 ? "low" : "high",
                        format_hz(std::round(options.max_offset_hz)), setting_name("centre"),
                        setting_name("ppm"), setting_name("max_offset"))};
    }
    for (const double place_hz : places)
        if (frame_near(place_hz, true, samples, rate, options))
            return unheard_reason{unheard_reason::kind::inverted,
                                  "frames come with their spectrum inverted: I and Q are swapped, "
                                  "or a converter's oscillator lies above the signal"};
    return std::nullopt;
}

unheard_reason level_seen(const std::vector<gr_complex>& samples,
                          const radio_input_options& options)
{
    const double count = samples.size(), rail = options.clip_level.value_or(stock_clip_level);
    // A receiver's own carrier is no signal.
    const gr_complex mean(std::accumulate(samples.begin(), samples.end(), std::complex<double>(),
                                          [](auto sum, gr_complex each) {
                                              return sum + std::complex<double>(each);
                                          }) /
                          count);
    float peak_power = 0, largest_part = 0;
    double clipped = 0;
    for (const auto sample : samples) {
        const float part = std::max(std::abs(sample.real()), std::abs(sample.imag()));
        peak_power = std::max(peak_power, std::norm(sample - mean));
        largest_part = std::max(largest_part, part);
        clipped += part >= rail;
    }
    const bool has_full_scale = options.clip_level || largest_part < 1 / stock_clip_level;
    if (has_full_scale && clipped >= least_clipped_share * count)
        return {unheard_reason::kind::clipping,
                fmt::format("{:.2g} % of the samples clip: lower the gain, or add an attenuator",
                            std::min(100 * clipped / count, 99.0))};
    if (peak_power == 0)
        return {unheard_reason::kind::weak, "the samples hold no signal, and not even noise"};
    const double peak_db = db_from_power(peak_power / (rail * rail));
    if (peak_db < weak_peak_db)
        return {unheard_reason::kind::weak,
                fmt::format("the input peaks {:.0f} dB under full scale: if the sender is on, "
                            "raise the gain at either end",
                            -peak_db)};
    return {unheard_reason::kind::other_signal,
            fmt::format("the input is neither weak nor seen to clip: if the sender is on, give "
                        "both ends the same plan, notches and {}, and if the level is a "
                        "neighbour's, raise the sender's gain",
                        setting_name("centre"))};
}

} // namespace

double clearest_band_db(const std::vector<gr_complex>& samples, double sample_rate,
                        const band_plan& plan)
{
    const auto levels = spectrum_of(samples, sample_rate, glance_stride);
    const auto heights = band_heights_db(levels, width_in_bins(plan, sample_rate, levels.size()));
    return heights.empty() ? 0 : *std::max_element(heights.begin(), heights.end());
}

unheard_reason why_unheard(const std::vector<gr_complex>& samples, double sample_rate,
                           const radio_input_options& options)
{
    if (samples.empty())
        return {};
    const auto misplaced = misplaced_frame(samples, sample_rate, options);
    auto reason = misplaced ? *misplaced : level_seen(samples, options);
    if (reason.seen != unheard_reason::kind::none)
        reason.text =
            fmt::format("no frame of {} is heard; {}", options.mask->plan().name, reason.text);
    return reason;
}

} // namespace gr::nbplc
