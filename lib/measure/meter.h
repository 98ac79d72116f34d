// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::nbplc::measure
{

/// Something that measures a stream of finite samples.
class meter
{
public:
    virtual ~meter() = default;

    virtual void feed(const float* samples, std::size_t count) = 0;
    /// The stream has a gap, and goes on at this sample number.
    virtual void interrupt(std::uint64_t position) = 0;
    /// Forgets the readings so far, but goes on with the stream.
    virtual void restart() = 0;
};

} // namespace gr::nbplc::measure
