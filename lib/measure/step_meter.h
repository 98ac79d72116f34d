// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measure/meter.h"

#include <cmath>

namespace gr::nbplc::measure
{

/// Finds the quantising step: the least change from one sample to the next.
class step_meter : public meter
{
public:
    void feed(const float* samples, std::size_t count) override;
    void interrupt(std::uint64_t) override {}
    void restart() override { d_step = INFINITY; }
    /// 0 if the samples never changed, and next to it if they are not quantised.
    double read() const { return std::isinf(d_step) ? 0 : d_step; }

private:
    float d_step = INFINITY;
};

} // namespace gr::nbplc::measure
