// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::nbplc::dsp
{

/// Shares numbered tasks between the calling thread and a few more, which sleep in between.
/// OpenMP's would spin, and take the core that a radio's driver needs.
class workers
{
public:
    using task = std::function<void(std::size_t number, int worker)>;

    /// 0 is one for each core that this process may use, up to 4.
    explicit workers(int count);
    ~workers();

    int count() const { return d_helpers.size() + 1; }

    /// Returns when all are done. Tasks start in the order of their numbers, and must not throw.
    void run(std::size_t tasks, const task& work);

private:
    void help(int worker);

    std::vector<std::thread> d_helpers;
    std::mutex d_mutex;
    std::condition_variable d_started;
    const task* d_work = nullptr; // while a run is open to helpers
    std::size_t d_tasks = 0;
    std::atomic<std::size_t> d_run{0}, d_next{0};
    std::atomic<int> d_helping{0};
    bool d_closing = false;
};

/// For what another worker is about to finish. If that takes long, the other has lost its core, and
/// gets this one only if this thread sleeps.
template <typename Condition>
void wait_until(const Condition& holds)
{
    constexpr std::chrono::microseconds spin{100}, nap{20};
    const auto start = std::chrono::steady_clock::now();
    while (!holds()) {
        if (std::chrono::steady_clock::now() - start < spin)
            std::this_thread::yield();
        else
            std::this_thread::sleep_for(nap);
    }
}

} // namespace gr::nbplc::dsp
