#include <gnuradio/nbplc/clip_detector.h>

#include "dsp/vectorise.h"

#include <algorithm>

namespace gr::nbplc
{
namespace
{

constexpr std::uint64_t fewest_hits = 6;
// The top code of a coarsely quantised sine has up to 2.4 times the samples of the next.
constexpr std::uint64_t pile_ratio = 3;
// Few runs come near the extremes, and the others are passed over at vector speed.
constexpr std::size_t run_samples = 512;

NBPLC_VECTORISED bool any_beyond(const float* samples, std::size_t count, float low, float high)
{
    int found = 0;
    for (std::size_t n = 0; n < count; ++n)
        found |= (samples[n] <= low) | (samples[n] >= high);
    return found;
}

} // namespace

void clip_detector::extreme::note(float value, float previous)
{
    if (value > top) {
        *this = {value, top, 1, top_count, previous, 0};
    } else if (value == top) {
        ++top_count;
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
    // Silence beside one-sided pulses is no clipping.
    return top != 0 && second_count > 0 && other_approaches >= fewest_hits &&
           top_count >= pile_ratio * second_count;
}

void clip_detector::feed(const float* samples, std::size_t count)
{
    for (const float* const end = samples + count; samples < end;) {
        const auto run = std::min<std::size_t>(end - samples, run_samples);
        const bool matters = any_beyond(samples, run, -d_low.second, d_high.second);
        for (std::size_t n = 0; matters && n < run; ++n) {
            const float previous = n ? samples[n - 1] : d_previous;
            if (samples[n] >= d_high.second)
                d_high.note(samples[n], previous);
            if (-samples[n] >= d_low.second)
                d_low.note(-samples[n], previous);
        }
        samples += run;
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
