// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/carrier_excision.h"

#include "dsp/statistics.h"
#include "spec/units.h"

#include <volk/volk.h>

#include <utility>

namespace gr::nbplc::dsp
{

// The bins around one tone are its cell.
constexpr int cell_bins = 16;
constexpr float towering = 16;
constexpr int widest_skirt = 2 * cell_bins;

carrier_excision::carrier_excision(int fft_size, std::vector<int> tones)
    : d_live(std::move(tones)), d_window(cell_bins * fft_size), d_forward(d_window.size()),
      d_inverse(d_window.size()), d_power(d_window.size() / 2 + 1), d_cell_peaks(fft_size / 2)
{
    // Applied twice, at half overlap, it sums to one.
    for (std::size_t n = 0; n < d_window.size(); ++n)
        d_window[n] = std::sin(pi * (n + 0.5) / d_window.size());
    reset();
}

void carrier_excision::reset()
{
    d_input.clear();
    d_input.extend(d_window.size() / 2);
    d_carriers.assign(d_window.size(), 0);
    d_leading = true;
}

void carrier_excision::process(const float* samples, std::size_t count, sample_queue<float>& output)
{
    const std::size_t size = d_window.size(), hop = size / 2;
    d_input.append(samples, count);
    for (; d_input.size() >= size; d_input.drop(hop)) {
        volk_32f_x2_multiply_32f(d_forward.in(), d_input.data(), d_window.data(), size);
        d_forward.execute();
        if (find_carriers()) {
            d_inverse.execute();
            for (std::size_t n = 0; n < size; ++n)
                d_carriers[n] += d_inverse.out()[n] * d_window[n] / size;
        }
        if (!d_leading)
            volk_32f_x2_subtract_32f(output.extend(hop), d_input.data(), d_carriers.data(), hop);
        d_leading = false;
        std::fill(std::copy(d_carriers.begin() + hop, d_carriers.end(), d_carriers.begin()),
                  d_carriers.end(), 0.0f);
    }
}

// Leaves their bins in the inverse transform's input.
bool carrier_excision::find_carriers()
{
    const int cells = d_cell_peaks.size(), bins = d_power.size();
    volk_32fc_magnitude_squared_32f(d_power.data(), d_forward.out(), bins);
    for (int cell = 1; cell < cells; ++cell) {
        const float* power = &d_power[cell * cell_bins - cell_bins / 2];
        float peak = 0;
#pragma omp simd reduction(max : peak)
        for (int i = 0; i < cell_bins; ++i)
            peak = power[i] > peak ? power[i] : peak;
        d_cell_peaks[cell] = peak;
    }
    std::vector<float> live_peaks;
    for (int tone : d_live)
        live_peaks.push_back(d_cell_peaks[tone]);
    const float usual = quantile(std::move(live_peaks), 0.7);

    bool found = false;
    for (int cell = 1; cell < cells; ++cell) {
        if (!(d_cell_peaks[cell] > towering * usual))
            continue;
        // On a line that tilts steeply the best tones tower too, but not over their neighbours.
        std::vector<float> around;
        for (int distance : {-4, -3, -2, 2, 3, 4})
            around.push_back(d_cell_peaks[std::clamp(cell + distance, 0, cells - 1)]);
        if (d_cell_peaks[cell] <= towering * quantile(around, 0.8))
            continue;
        if (!std::exchange(found, true))
            d_inverse.clear_input();
        const auto first = d_power.begin() + cell * cell_bins - cell_bins / 2;
        const int top = std::max_element(first, first + cell_bins) - d_power.begin();
        for (int side : {-1, 1}) {
            for (int bin = top; bin >= 0 && bin < bins && std::abs(bin - top) < widest_skirt;
                 bin += side) {
                d_inverse.in()[bin] = d_forward.out()[bin];
                if (d_power[bin] < usual)
                    break;
            }
        }
    }
    return found;
}

} // namespace gr::nbplc::dsp
