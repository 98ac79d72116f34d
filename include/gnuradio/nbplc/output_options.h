#pragma once

#include <optional>

namespace gr::nbplc
{

/// How frames are put on the line.
struct output_options {
    std::optional<double> sample_rate; ///< default: the plan's own
    std::optional<double> level_dbuv;  ///< r.m.s. of payload symbols; default: the plan's
    bool shaping = true;
    double gap_seconds = 0; ///< silence that ends each burst, beyond its filter tails
};

} // namespace gr::nbplc
