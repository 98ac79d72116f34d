// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/filter_design.h"

namespace gr::nbplc::dsp
{
namespace
{

// On top of the side lobes' own fall, this leaves some 30 dB in hand under every limit.
constexpr double shaping_attenuation_db = 50;
// The share of the skirt over which the filter falls. EVM comes from the side lobes that are cut,
// so a late, steep fall costs the least; a steeper one than this only lengthens the tails.
constexpr double transition_share = 0.5;
// Every notch masks at least so many tones. A narrower hole has no room for a stop band.
constexpr int narrowest_notch = 3;

} // namespace

std::vector<float> shaping_taps(const tone_mask& mask, double sample_rate)
{
    const auto& plan = mask.plan();
    const double transition_hz = transition_share * plan.skirt_hz();
    const double reach_hz = plan.skirt_hz() - transition_hz / 2;

    std::vector<frequency_range> bands;
    int previous = 0;
    for (int tone : mask.live()) {
        const double hz = tone * plan.spacing_hz();
        if (bands.empty() || tone - previous > narrowest_notch)
            bands.push_back({hz - reach_hz, hz});
        bands.back().stop_hz = hz + reach_hz;
        previous = tone;
    }
    return kaiser_filter(sample_rate, bands, transition_hz, shaping_attenuation_db);
}

} // namespace gr::nbplc::dsp
