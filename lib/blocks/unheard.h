// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/radio_to_line.h>

namespace gr::nbplc
{

/// What is seen in a radio's samples in which the search has found no frame.
struct unheard_reason {
    enum class kind { none, inverted, outside_search, clipping, weak, other_signal };

    kind seen = kind::none; ///< none if such a frame lies within the search
    std::string text;

    bool is_proved() const
    {
        return seen == kind::inverted || seen == kind::outside_search || seen == kind::clipping;
    }
};

/// How far the clearest band of the plan's width stands out, at a glance that costs little.
double clearest_band_db(const std::vector<gr_complex>& samples, double sample_rate,
                        const band_plan& plan);

/// The options have a mask and a search. A frame is sought, both ways up, wherever a band of the
/// plan's width stands out, so the first two reasons are proved by a frame's header.
unheard_reason why_unheard(const std::vector<gr_complex>& samples, double sample_rate,
                           const radio_input_options& options);

} // namespace gr::nbplc
