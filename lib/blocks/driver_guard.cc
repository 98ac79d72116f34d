// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/driver_guard.h>

#include "blocks/buffers.h"
#include "spec/checks.h"

#include <atomic>
#include <mutex>

namespace gr::nbplc
{
namespace
{

/// Not even at the program's end.
void never_release(const gr::block_sptr& driver)
{
    static std::mutex mutex;
    static auto* const kept = new std::vector<gr::block_sptr>;
    const std::scoped_lock lock(mutex);
    kept->push_back(driver);
}

class driver_guard_impl : public driver_guard
{
public:
    driver_guard_impl(gr::block_sptr driver, bool logs)
        : gr::block(driver->name(), driver->input_signature(), driver->output_signature()),
          d_driver(std::move(driver)), d_logs(logs),
          d_is_source(output_signature()->max_streams() != 0)
    {
        set_output_multiple(d_driver->output_multiple());
        if (d_driver->is_set_max_noutput_items())
            set_max_noutput_items(d_driver->max_noutput_items());
        if (d_is_source && d_driver->min_output_buffer(0) > 0)
            set_min_output_buffer(0, d_driver->min_output_buffer(0));
        for (const auto& port : message_outputs())
            message_port_register_out(port);
    }

    std::string fault() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_fault;
    }

    bool has_started() const override { return d_has_started; }
    bool is_stuck() const override { return d_is_stuck; }

    bool check_topology(int inputs, int outputs) override
    {
        return d_driver->check_topology(inputs, outputs);
    }

    bool start() override
    {
        if (d_is_source)
            keep_long_output_buffer(*this);
        // The driver reads, writes and tags this block's buffers, and tells its subscribers.
        d_driver->set_detail(detail());
        for (const auto& port : message_outputs())
            for (auto rest = message_subscribers(port); pmt::is_pair(rest); rest = pmt::cdr(rest))
                d_driver->message_port_sub(port, pmt::car(rest));
        std::unique_lock lock(d_mutex);
        d_fault.clear();
        lock.unlock();
        d_has_started = survives("could not be started", [&] { d_driver->start(); });
        return true;
    }

    bool stop() override
    {
        if (!survives("could not be stopped", [&] { d_driver->stop(); }) &&
            !d_is_stuck.exchange(true))
            never_release(d_driver);
        return true;
    }

    void forecast(int room, gr_vector_int& required) override
    {
        d_driver->forecast(room, required);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override
    {
        int result = WORK_DONE;
        if (d_has_started)
            survives("failed",
                     [&] { result = d_driver->general_work(room, available, input, output); });
        return result;
    }

private:
    std::vector<pmt::pmt_t> message_outputs() const
    {
        const auto names = d_driver->message_ports_out();
        std::vector<pmt::pmt_t> ports;
        for (std::size_t n = 0; n < pmt::length(names); ++n)
            ports.push_back(pmt::vector_ref(names, n));
        return ports;
    }

    /// The scheduler's own interruption is no std::exception, and passes.
    template <typename Call>
    bool survives(const char* otherwise, Call&& call)
    {
        try {
            call();
            return true;
        } catch (const std::exception& error) {
            const auto text = fmt::format("the radio {}: {}", otherwise, error.what());
            if (d_logs)
                d_logger->error("{}", text);
            const std::scoped_lock lock(d_mutex);
            if (d_fault.empty())
                d_fault = text;
            return false;
        }
    }

    const gr::block_sptr d_driver;
    const bool d_logs, d_is_source;
    std::atomic<bool> d_has_started{false}, d_is_stuck{false};
    mutable std::mutex d_mutex;
    std::string d_fault;
};

} // namespace

driver_guard::sptr driver_guard::make(gr::block_sptr driver, bool logs)
{
    ensure(driver != nullptr, "a guard needs a driver's own block, and no hierarchical one");
    return gnuradio::make_block_sptr<driver_guard_impl>(std::move(driver), logs);
}

} // namespace gr::nbplc
