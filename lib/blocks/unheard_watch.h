// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/unheard.h"

#include <future>
#include <set>

namespace gr::nbplc
{

/// While no frame is found in a stream, it keeps the excerpt that looks most like the plan's band,
/// and now and then has another thread say why. The stream never waits for that. Each kind of
/// reason is told once.
class unheard_watch
{
public:
    unheard_watch(double sample_rate, std::function<void(const std::string&)> tell);

    /// The samples are finite, and the options have a mask and a search.
    void feed(const gr_complex* samples, std::size_t count, const radio_input_options& options);
    /// For another tuning. It frees what it holds.
    void forget();
    void hear_frame();
    /// Waits for the other thread.
    void wait();

private:
    const double d_sample_rate;
    const std::size_t d_excerpt_samples;
    const std::function<void(const std::string&)> d_tell;
    std::vector<gr_complex> d_filling, d_clearest;
    double d_clearest_db = 0;
    double d_seconds = 0; // since the last look; negative while it waits behind a frame
    bool d_has_looked = false, d_has_heard = false;
    std::set<unheard_reason::kind> d_told; // only the other thread uses it
    std::future<void> d_looking;           // last, so that its thread ends first
};

} // namespace gr::nbplc
