// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/side_judge.h"

#include "blocks/judged_stream.h"

#include <gnuradio/logger.h>

#include <algorithm>
#include <chrono>

namespace gr::nbplc
{
namespace
{

// The first stretch finds a gross fault soon. The later ones let the detectors settle.
constexpr double first_stretch_seconds = 0.25, stretch_seconds = settling_seconds + 0.15;
// Keeps the two stretches that it may hold to 128 MB.
constexpr double most_stretch_samples = 1 << 24;
// Bursts come without the time between them, so a stretch of them may never fill.
constexpr std::chrono::milliseconds longest_wait{1500};
// Of one core.
constexpr double judging_share = 0.25;

check_result judged(const tone_mask& mask, double sample_rate, const std::vector<float>& volts)
{
    check_options options;
    options.exact = true;
    options.threads = 1;
    judged_stream stream(mask, sample_rate, options);
    stream.feed(volts.data(), volts.size());
    stream.finish(true);
    return stream.verdict_on(stream.observe(false))();
}

} // namespace

side_judge::side_judge(double sample_rate, std::function<bool(const check_result&)> hear)
    : d_sample_rate(sample_rate), d_hear(std::move(hear))
{
}

void side_judge::start()
{
    stop();
    d_stopping = false;
    d_thread = std::thread([this] { run(); });
}

void side_judge::stop()
{
    if (!d_thread.joinable())
        return;
    std::unique_lock lock(d_mutex);
    d_stopping = true;
    lock.unlock();
    d_wake.notify_one();
    d_thread.join();
}

void side_judge::set_mask(const std::optional<tone_mask>& mask, std::uint64_t unjudged_samples)
{
    const std::scoped_lock lock(d_mutex);
    d_mask = mask;
    d_stretch.clear();
    d_wanted = std::min(first_stretch_seconds * d_sample_rate, most_stretch_samples);
    d_to_skip = unjudged_samples;
}

void side_judge::offer(const float* samples, std::size_t count)
{
    const std::scoped_lock lock(d_mutex);
    const auto skipped = std::min<std::uint64_t>(count, d_to_skip);
    d_to_skip -= skipped;
    const auto* first = samples + skipped;
    const auto* const end = samples + count;
    if (d_stretch.empty())
        first = std::find_if(first, end, [](float volts) { return volts != 0; });
    if (!d_mask || first == end || d_stretch.size() == d_wanted)
        return;
    d_stretch.reserve(d_wanted);
    d_stretch.insert(d_stretch.end(), first,
                     first + std::min<std::size_t>(end - first, d_wanted - d_stretch.size()));
    if (d_stretch.size() == d_wanted)
        d_wake.notify_one();
}

void side_judge::run()
{
    using clock = std::chrono::steady_clock;
    std::vector<float> volts;
    bool has_fault = false;
    std::unique_lock lock(d_mutex);
    for (bool last = false; !last;) {
        d_wake.wait_for(lock, longest_wait,
                        [&] { return d_stopping || (d_mask && d_stretch.size() == d_wanted); });
        last = d_stopping;
        if (d_stretch.empty()) {
            // What follows a pause may be rid of the fault, and should not stay muted for long.
            if (has_fault)
                d_wanted = std::min(first_stretch_seconds * d_sample_rate, most_stretch_samples);
            continue;
        }
        volts.clear();
        volts.swap(d_stretch);
        d_wanted = std::min(stretch_seconds * d_sample_rate, most_stretch_samples);
        const auto mask = *d_mask;
        lock.unlock();

        const auto began = clock::now();
        try {
            has_fault = d_hear(judged(mask, d_sample_rate, volts));
        } catch (const std::exception& error) {
            gr::logger("send_guard").error("the signal cannot be judged: {}", error.what());
        }
        const auto rest = (clock::now() - began) * (1 / judging_share - 1);

        lock.lock();
        d_wake.wait_for(lock, rest, [&] { return d_stopping; });
    }
}

} // namespace gr::nbplc
