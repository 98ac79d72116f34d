// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/clip_detector.h>

#include "dsp/lanes.h"

#include <algorithm>
#include <utility>

namespace gr::nbplc
{
namespace
{

constexpr std::uint64_t fewest_hits = 6;
// The top code of a coarsely quantised sine has up to 2.4 times the samples of the next.
constexpr std::uint64_t pile_ratio = 3;
// One oversampled crest can dwell on its top code and jump the next. Several do not all do that.
constexpr std::uint64_t fewest_crests = 5, crest_samples = 32;
constexpr double standard_errors = 3;
// Few runs come near the extremes, and the others are passed over at vector speed.
constexpr std::size_t run_samples = 512;

[[gnu::always_inline]] inline bool any_beyond(const float* samples, std::size_t count, float low,
                                              float high)
{
    int found = 0;
    for (std::size_t n = 0; n < count; ++n)
        found |= (samples[n] <= low) | (samples[n] >= high);
    return found;
}

} // namespace

void clip_detector::extreme::note(float value, float previous, std::uint64_t position)
{
    if (value > top) {
        *this = {value, top, 1, top_count, previous, 0, 1, position};
    } else if (value == top) {
        ++top_count;
        crests += position - std::exchange(last_at_top, position) > crest_samples;
        other_approaches += std::abs(previous - first_approach) > 1e-3f * std::abs(top);
    } else if (value == second) {
        ++second_count;
    } else {
        second = value;
        second_count = 1;
    }
}

bool clip_detector::extreme::piled_up() const
{
    const double excess = double(top_count) - double(pile_ratio * second_count);
    const double error = std::sqrt(top_count + pile_ratio * pile_ratio * second_count);
    // Silence beside one-sided pulses is no clipping.
    return top != 0 && second_count > 0 && other_approaches >= fewest_hits &&
           excess >= (crests >= fewest_crests ? 0 : standard_errors * error);
}

void clip_detector::feed(const float* samples, std::size_t count)
{
    for (const float* const end = samples + count; samples < end;) {
        const auto run = std::min<std::size_t>(end - samples, run_samples);
        const bool matters =
            dsp::vectorised<any_beyond>(samples, run, -d_low.second, d_high.second);
        for (std::size_t n = 0; matters && n < run; ++n) {
            const float previous = n ? samples[n - 1] : d_previous;
            if (samples[n] >= d_high.second)
                d_high.note(samples[n], previous, d_position + n);
            if (-samples[n] >= d_low.second)
                d_low.note(-samples[n], previous, d_position + n);
        }
        samples += run;
        d_position += run;
        d_previous = samples[-1];
    }
}

bool clip_detector::clipped() const
{
    if (d_full_scale && std::max(d_high.top, d_low.top) >= *d_full_scale * (1 - 1e-6))
        return true;
    return d_high.piled_up() || d_low.piled_up();
}

} // namespace gr::nbplc
