// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning/excerpt.h"

namespace gr::nbplc::tuning
{

/// Where a frame's tones lie, up to a whole number of bins.
struct tone_profile {
    double fraction;        ///< of a bin, by which they lie above the bins
    std::vector<float> lit; ///< for each bin from 0: near 1 if it holds a tone, near 0 if empty
    float power;            ///< of a usual tone, to compare senders by
    bool clear;             ///< neither noise nor data could look so much like a preamble
};

/// Finds one family's preambles in the search signal, at any offset.
class preamble_finder
{
public:
    virtual ~preamble_finder() = default;

    /// The search moves on in steps of this many samples.
    virtual int step_samples() const = 0;
    /// A preamble is reported by the time that the search is so far past its start.
    virtual int report_delay() const = 0;
    /// It truly starts within so many samples of where it is reported.
    virtual int uncertainty() const = 0;

    /// Looks at the levelled signal's FFT interval that starts here, one step after the last.
    /// Returns about where a preamble may start.
    virtual std::optional<std::int64_t> look(const phy::line_view& signal,
                                             std::int64_t position) = 0;
    /// Of the latest that was reported, unless it proves to be no preamble. The excerpt starts
    /// uncertainty() before it, and is left with that preamble's band isolated.
    virtual std::optional<tone_profile> examine(excerpt& piece) = 0;
    /// The next interval does not follow the last.
    virtual void restart() = 0;
};

/// For G3 and G.hnem, whose preamble repeats one symbol.
std::unique_ptr<preamble_finder> make_repeat_finder(const tone_mask& mask,
                                                    const search_layout& layout);
/// For PRIME.
std::unique_ptr<preamble_finder> make_chirp_finder(const band_plan& plan,
                                                   const search_layout& layout);

} // namespace gr::nbplc::tuning
