// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/leveller.h"

#include "dsp/lanes.h"
#include "dsp/statistics.h"
#include "spec/units.h"

#include <volk/volk.h>

#include <numeric>
#include <utility>

namespace gr::nbplc::tuning
{
namespace
{

// With fewer, the power of noise in a cell would scatter too widely to tell a neighbour from it.
constexpr int levelled_cell_bins = 8;
// The floor is the mean of the quietest run of so many cells. All the others may hold signals.
constexpr int floor_cells = 4;
// In floors. Chosen so that noise, whose mean is under 2, seldom passes it.
constexpr float ceiling_floors = 4;
// Under the strongest cell. What lies lower is the resampler's images and the window's skirts.
constexpr float lowest_floor_db = -60;

/// At most half a preamble, if that holds a symbol. A longer window would turn a weak preamble
/// down with the strong frame before it.
int window_symbols(double preamble_symbols)
{
    return std::max(1, dsp::next_power_of_two(preamble_symbols) / 4);
}

[[gnu::always_inline]] inline void measure_levelled_cells(const cfloat* bins,
                                                          std::vector<float>& powers)
{
    measure_cells(bins, levelled_cell_bins, powers); // much faster for a constant size
}

} // namespace

leveller::leveller(const search_layout& layout, double preamble_symbols)
    : d_forward(window_symbols(preamble_symbols) * layout.fft_size), d_inverse(d_forward.size()),
      d_window(d_forward.size()),
      d_first_cell(layout.first_bin * window_symbols(preamble_symbols) / levelled_cell_bins),
      d_last_cell(layout.last_bin * window_symbols(preamble_symbols) / levelled_cell_bins),
      d_powers(d_forward.size() / 2 / levelled_cell_bins), d_gains(d_powers.size())
{
    // Applied twice, at half overlap, it sums to one.
    for (std::size_t n = 0; n < d_window.size(); ++n)
        d_window[n] = std::sin(pi * (n + 0.5) / d_window.size());
    restart();
}

void leveller::restart()
{
    d_tail.assign(d_window.size() / 2, 0);
    d_input.clear();
    d_input.extend(d_tail.size());
    d_leading = true;
}

void leveller::process(const float* samples, std::size_t count, dsp::sample_queue<float>& output)
{
    d_input.append(samples, count);
    for (; d_input.size() >= d_window.size(); d_input.drop(d_tail.size()))
        level_block(output);
}

void leveller::flush(dsp::sample_queue<float>& output)
{
    const std::vector<float> silence(d_window.size());
    process(silence.data(), silence.size(), output);
    restart();
}

void leveller::level_block(dsp::sample_queue<float>& output)
{
    const int size = d_window.size(), hop = d_tail.size();
    float* block = d_forward.in();
    volk_32f_x2_multiply_32f(block, d_input.data(), d_window.data(), size);
    d_forward.execute();
    const float* levelled = block;
    if (choose_gains()) {
        dsp::vectorised<scale_cells>(d_forward.out(), levelled_cell_bins, d_gains, d_inverse.in());
        d_inverse.in()[size / 2] = 0;
        d_inverse.execute();
        levelled = d_inverse.out();
    }
    volk_32f_x2_multiply_32f(block, levelled, d_window.data(), size);
    if (!std::exchange(d_leading, false))
        volk_32f_x2_add_32f(output.extend(hop), d_tail.data(), block, hop);
    std::copy_n(block + hop, hop, d_tail.data());
}

/// Whether any cell is turned down. The gains also undo the transforms' own.
bool leveller::choose_gains()
{
    dsp::vectorised<measure_levelled_cells>(d_forward.out(), d_powers);
    const float strongest = dsp::peak_of(d_powers.data(), d_powers.size());
    float floor = strongest;
    for (int first = d_first_cell; first + floor_cells <= d_last_cell + 1; ++first) {
        const float* run = &d_powers[first];
        floor = std::min(floor, std::accumulate(run, run + floor_cells, 0.0f) / floor_cells);
    }
    const float ceiling =
        ceiling_floors * std::max<float>(floor, strongest * power_from_db(lowest_floor_db));
    if (!(strongest > ceiling))
        return false;
    const float unit_gain = 1.0f / d_window.size();
    for (std::size_t cell = 0; cell < d_gains.size(); ++cell)
        d_gains[cell] = unit_gain * std::sqrt(ceiling / std::max(ceiling, d_powers[cell]));
    return true;
}

} // namespace gr::nbplc::tuning
