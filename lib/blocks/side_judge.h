// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/verdict.h>

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace gr::nbplc
{

/// Judges stretches of a stream in a thread of its own. Whoever offers the samples never waits for
/// it: what comes while it is behind is not judged.
class side_judge
{
public:
    /// `hear` runs in that thread, for each stretch that is not silent, and returns whether a fault
    /// stands.
    side_judge(double sample_rate, std::function<bool(const check_result&)> hear);
    ~side_judge() { stop(); }

    void start();
    /// Judges what it holds first.
    void stop();

    /// Drops what it holds, and leaves so many of the next samples out.
    void set_mask(const std::optional<tone_mask>& mask, std::uint64_t unjudged_samples);
    void offer(const float* samples, std::size_t count);

private:
    void run();

    const double d_sample_rate;
    const std::function<bool(const check_result&)> d_hear;
    std::thread d_thread;

    std::mutex d_mutex;
    std::condition_variable d_wake;
    std::optional<tone_mask> d_mask;
    std::vector<float> d_stretch;
    std::size_t d_wanted = 0;
    std::uint64_t d_to_skip = 0;
    bool d_stopping = false;
};

} // namespace gr::nbplc
