// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/filter_design.h"

#include "dsp/fft.h"
#include "spec/checks.h"
#include "spec/limit_lines.h"
#include "spec/units.h"

#include <gnuradio/nbplc/output_options.h>

#include <algorithm>

namespace gr::nbplc
{

std::vector<limit_point> equaliser_gains(const tone_mask& mask,
                                         const std::vector<limit_point>& loss)
{
    validate_points(loss, "the curve to equalise");
    const double spacing_hz = mask.plan().spacing_hz();
    const double first_hz = mask.live().front() * spacing_hz,
                 last_hz = mask.live().back() * spacing_hz;
    // A curve's frequencies are rounded when it is typed.
    ensure(loss.front().frequency_hz <= first_hz + spacing_hz / 4 &&
               loss.back().frequency_hz >= last_hz - spacing_hz / 4,
           "the curve to equalise runs from {} to {}, but must cover the tones from {} to {}",
           format_hz(loss.front().frequency_hz), format_hz(loss.back().frequency_hz),
           format_hz(first_hz), format_hz(last_hz));
    const correction curve{0, loss};
    std::vector<limit_point> gains;
    double least_db = INFINITY;
    for (int tone : mask.live()) {
        gains.push_back({tone * spacing_hz, curve.at(tone * spacing_hz)});
        least_db = std::min(least_db, gains.back().level_db);
    }
    ensure(std::abs(least_db) <= 100,
           "the curve to equalise must come within 100 dB of 0 dB in the band");
    for (auto& gain : gains)
        gain.level_db = std::min(gain.level_db, least_db + most_boost_db);
    return gains;
}

std::vector<float> dsp::equaliser(const tone_mask& mask, const std::vector<limit_point>& loss)
{
    const auto& ofdm = mask.plan().ofdm;
    const correction gain{0, equaliser_gains(mask, loss)};
    // Twice a symbol long, it sets each tone nearly by itself.
    const int half = ofdm.fft_size;
    real_ifft response(8 * half);
    for (int bin = 0; bin <= response.size() / 2; ++bin)
        response.in()[bin] =
            std::sqrt(power_from_db(gain.at(bin * ofdm.sample_rate_hz / response.size()))) /
            response.size();
    response.execute();
    std::vector<float> taps(2 * half + 1);
    for (int n = 0; n <= half; ++n) {
        const double taper = std::pow(std::cos(pi * std::max(0.0, double(n) / half - 0.5)), 2);
        taps[half - n] = taps[half + n] = taper * response.out()[n];
    }
    return taps;
}

} // namespace gr::nbplc
