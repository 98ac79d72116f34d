#include <gnuradio/nbplc/clip_detector.h>

#include <algorithm>

namespace gr::nbplc
{
namespace
{

constexpr std::uint64_t fewest_hits = 6;
// The top code of a coarsely quantised sine has up to 2.4 times the samples of the next.
constexpr std::uint64_t pile_ratio = 3;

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
    for (std::size_t n = 0; n < count; ++n) {
        const float sample = samples[n];
        if (sample >= d_high.second)
            d_high.note(sample, d_previous);
        if (-sample >= d_low.second)
            d_low.note(-sample, d_previous);
        d_previous = sample;
    }
}

bool clip_detector::clipped() const
{
    if (d_full_scale && std::max(d_high.top, d_low.top) >= *d_full_scale * (1 - 1e-6))
        return true;
    return d_high.piled_up() || d_low.piled_up();
}

} // namespace gr::nbplc
