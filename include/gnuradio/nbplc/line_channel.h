// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nbplc/api.h>
#include <gnuradio/nbplc/channel_options.h>

namespace gr::nbplc
{

/// A power line, to try a link without hardware.
class NBPLC_API line_channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<line_channel>;

    static sptr make(double sample_rate, const channel_options& options = {},
                     std::uint32_t seed = 0);

    virtual channel_options options() const = 0;
    virtual void set_options(const channel_options& options) = 0;
};

} // namespace gr::nbplc
