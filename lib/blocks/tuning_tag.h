// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/tone_mask.h>
#include <pmt/pmt.h>

namespace gr::nbplc
{

/// What radio_to_line tells the blocks after it, from the sample that has the tag.
struct tuning_tag {
    /// Nothing if the value is not one of ours.
    static std::optional<tuning_tag> read(const pmt::pmt_t& value);
    pmt::pmt_t value() const;

    frequency_range span;            ///< the line frequencies that come through
    double max_offset_hz = 0;        ///< of the search; 0 if there is none
    std::optional<double> offset_hz; ///< by which the samples are shifted back, once it is known
    double power = 0;                ///< of the frame that follows, if one does
};

} // namespace gr::nbplc
