// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "rules/channel_bounds.h"

namespace gr::nbplc::rules
{

// Derived: with fewer, a sender's reading in a bank scatters by more than 1 dB.
constexpr double fewest_gated_windows = 16;
// Derived: the peak of a long stretch of noise is not so many times that of a short one by chance.
constexpr double peak_stands_out = 2;

inline bool is_band_a(const trace& bank) { return bank.name == "A"; }

/// In volts, before any correction.
struct bounding_level {
    double volts;
    whose sender{};
    double own = 0; ///< of a lower bound: what is left when all that is foreign is taken off
};

/// The most that a slow detector can read of each sender, if its frames came back to back. A sender
/// is given by its place in timing::senders, and `k` is a channel.
class sender_bounds
{
public:
    sender_bounds(const measure::bank_reading& bank, detector which, const timing& time)
        : d_bank(bank), d_which(which), d_time(time)
    {
    }

    bounding_level upper_bound_of(int number, std::size_t k) const;
    bool is_judged(int number, std::size_t k) const;
    bool is_more_outside_the_gates(std::size_t k) const;
    double standard_error(const measure::levels& own, std::size_t k, detector which) const;

private:
    bool is_the_whole_record(int sender) const;
    bool has_enough_frames(int number) const;
    double peak_of(int number, std::size_t k) const;
    bounding_level unevenness(int number, std::size_t k) const;

    const measure::bank_reading& d_bank;
    const detector d_which;
    const timing& d_time;
};

} // namespace gr::nbplc::rules
