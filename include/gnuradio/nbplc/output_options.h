// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/limit.h>

#include <optional>

namespace gr::nbplc
{

/// How frames are put on the line.
struct output_options {
    std::optional<double> sample_rate; ///< default: the plan's own
    std::optional<double> level_dbuv;  ///< r.m.s. of payload symbols; default: the plan's
    bool shaping = true;
    double gap_seconds = 0; ///< silence that ends each burst, beyond its filter tails
    /// The envelope's peak is held this far over the level, or lower. At least 3.
    std::optional<double> crest_db{};
    /// The loss from the output to the line, in dB. If it is given, the level, the crest and the
    /// flat tones are those on the line.
    std::vector<limit_point> equalise{};
};

/// The equaliser lifts no tone by more than this over the one that needs the least.
constexpr double most_boost_db = 15;

/// What the equaliser adds to each live tone, for this loss. Throws std::invalid_argument if the
/// curve does not cover them.
NBPLC_API std::vector<limit_point> equaliser_gains(const tone_mask& mask,
                                                   const std::vector<limit_point>& loss);

} // namespace gr::nbplc
