// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spec/variant_names.h"

#include <numeric>

namespace gr::nbplc::phy
{

/// Changes where each bit goes, among symbols of so many data tones, as the mask's variants ask.
inline void apply_slips(const tone_mask& mask, int tones, int bits_per_tone,
                        std::vector<int>& places)
{
    if (mask.has_variant(variant::interleaver_gathers)) {
        const auto sources = places;
        for (std::size_t place = 0; place < sources.size(); ++place)
            places[sources[place]] = place;
    }
    if (mask.has_variant(variant::not_interleaved))
        std::iota(places.begin(), places.end(), 0);
    if (mask.has_variant(variant::tones_reversed))
        for (int& place : places) {
            const int tone = place / bits_per_tone % tones;
            place += (tones - 1 - 2 * tone) * bits_per_tone;
        }
}

} // namespace gr::nbplc::phy
