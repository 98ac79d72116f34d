// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/logger.h>

#include <functional>
#include <memory>

namespace gr::nbplc
{

/// A user's function that gets a block's result when the flowgraph stops.
template <typename Result>
class finish_handler
{
public:
    using function = std::function<void(const Result&)>;

    void set(function handle)
    {
        std::atomic_store(&d_handle, std::make_shared<function>(std::move(handle)));
    }

    /// An exception must not leave stop(), which runs in a destructor.
    template <typename MakeResult>
    void call(gr::logger& logger, MakeResult&& make_result) const
    {
        try {
            if (const auto handle = std::atomic_load(&d_handle); handle && *handle)
                (*handle)(make_result());
        } catch (const std::exception& error) {
            logger.error("the result's handler failed: {}", error.what());
        }
    }

private:
    std::shared_ptr<function> d_handle;
};

} // namespace gr::nbplc
