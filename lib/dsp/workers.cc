// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/workers.h"

#include "dsp/denormals.h"
#include "spec/checks.h"

#include <algorithm>

#ifdef __linux__
#include <sched.h>
#endif

namespace gr::nbplc::dsp
{
namespace
{

constexpr int most_by_default = 4, most_on_request = 64;
// A long run means that the input is waiting, so the next comes sooner than a sleeper would wake.
constexpr std::size_t long_run_tasks = 8;
constexpr std::chrono::microseconds linger{200};

int usable_cores()
{
#ifdef __linux__
    if (cpu_set_t cores; sched_getaffinity(0, sizeof cores, &cores) == 0)
        return CPU_COUNT(&cores);
#endif
    return std::thread::hardware_concurrency();
}

} // namespace

workers::workers(int count)
{
    ensure(count >= 0 && count <= most_on_request,
           "the number of threads must be from 1 to 64, or 0 to choose");
    for (int worker = 1; worker < (count ? count : std::min(usable_cores(), most_by_default));
         ++worker)
        d_helpers.emplace_back([this, worker] { help(worker); });
}

workers::~workers()
{
    {
        const std::scoped_lock lock(d_mutex);
        d_closing = true;
    }
    d_started.notify_all();
    for (auto& helper : d_helpers)
        helper.join();
}

void workers::run(std::size_t tasks, const task& work)
{
    std::unique_lock lock(d_mutex);
    d_work = &work;
    d_tasks = tasks;
    d_next = 0;
    ++d_run;
    lock.unlock();
    if (tasks > 1)
        d_started.notify_all();
    for (std::size_t number; (number = d_next++) < tasks;)
        work(number, 0);

    // A helper that wakes after this has missed the run. One that joined has at most a task left.
    lock.lock();
    d_work = nullptr;
    lock.unlock();
    wait_until([this] { return !d_helping; });
}

void workers::help(int worker)
{
    const flush_denormals as_the_caller_does;
    std::unique_lock lock(d_mutex);
    for (std::size_t last_run = 0;;) {
        d_started.wait(lock, [&] { return d_closing || (d_work && d_run != last_run); });
        if (d_closing)
            return;
        last_run = d_run;
        const task& work = *d_work;
        const auto tasks = d_tasks;
        ++d_helping;
        lock.unlock();
        for (std::size_t number; (number = d_next++) < tasks;)
            work(number, worker);
        --d_helping;
        const auto until = std::chrono::steady_clock::now() + linger;
        while (tasks >= long_run_tasks && d_run == last_run &&
               std::chrono::steady_clock::now() < until)
            std::this_thread::yield();
        lock.lock();
    }
}

} // namespace gr::nbplc::dsp
