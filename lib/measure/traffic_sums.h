// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measure/traffic.h"

#include <volk/volk_alloc.hh>

#include <climits>

namespace gr::nbplc::measure
{

inline void append_row(std::vector<float>& row, const std::vector<float>& more)
{
    row.insert(row.end(), more.begin(), more.end());
}

/// What some windows of a meter read in each channel, in r.m.s. volts before any correction.
struct levels {
    double windows = 0; ///< nearly independent ones. The rows are empty if there are none
    std::vector<float> mean, rms, peak;

    /// Goes on with further channels of the same windows.
    void append(const levels& more);
};

/// Derived: how far the mean of so many windows of noise may lie over its true value, by five
/// standard errors, as a line has thousands of channels.
inline double chance_of_a_mean(double windows) { return 1 + 5 * 0.523 / std::sqrt(windows); }

/// The levels of one sender's frames.
struct sender_levels {
    levels frames, payload;
    /// The highest mean of any one frame's payload, if that lies too far over the mean of all
    /// payload for chance. Else it is the mean of all payload.
    std::vector<float> highest_frame;
    std::vector<float>
        highest_recurring_frame; ///< likewise, if a second frame lies too far over it
    /// Each channel's least and greatest power in any one frame, over that frame's mean. They are
    /// only kept for tones, and are not appended.
    std::vector<float> least_share, greatest_share;
    std::map<std::string, levels> payload_by_address;

    void append(const sender_levels& more);
};

/// Sums up a meter's windows by what the traffic was at the time.
class traffic_sums
{
public:
    /// What is kept of single frames.
    enum class by_frame { nothing, highest, shares_too };

    traffic_sums(std::size_t channels, by_frame kept) : d_channels(channels), d_kept(kept) {}

    /// Windows must come in their order.
    void add(const moment& then, const float* powers);
    /// Takes in what has become known of addresses, and of senders that were only noise.
    /// Unless it is closing, a frame waits for its address as long as one may come.
    void follow(const traffic& heard, bool is_closing = false);
    /// Before reading. Whatever is added later counts as another frame.
    void close(const traffic& heard);

    sender_levels of_sender(int number) const;
    /// Of the senders that make up the signal.
    levels of_the_signal(const traffic_summary& heard, bool with_preambles = true) const;
    levels of_the_pauses(const traffic& heard) const;
    /// Of the quietest moments, and their mean loudness. They are told by their surroundings, so
    /// that a chance dip of the noise is not taken for its level.
    std::pair<levels, double> of_the_lulls() const;

private:
    class sums
    {
    public:
        double windows() const { return d_windows; }
        void add(const float* powers, std::size_t channels);
        void add(const sums& more);
        float mean(std::size_t channel) const;
        levels read() const;

    private:
        void carry();

        double d_windows = 0;
        // Floats are quicker, but would stop growing in a long record.
        volk::vector<float> d_recent_envelope, d_recent_power, d_peak_power;
        std::vector<double> d_envelope, d_power;
    };

    struct sender_sums {
        sums preambles, payload;
        /// Of the frame whose mean is the highest once chance is taken off: that, and its mean.
        std::vector<float> surest_frame, its_mean;
        std::vector<float> second_surest_frame, least_share, greatest_share;
        std::map<std::string, sums> by_address;
    };

    struct frame_sums {
        long number;
        int sender;
        sums payload{};
    };

    struct lull_sums {
        sums all;
        double loudness = 0;
    };

    void end_frame();
    static void note_shares(sender_sums& who, const levels& frame);
    void add_to_the_lulls(double loudness, const float* powers);

    std::size_t d_channels;
    by_frame d_kept;
    sums d_pauses;
    std::map<int, sender_sums> d_senders;
    std::optional<frame_sums> d_frame;
    std::deque<frame_sums> d_undecoded;
    std::map<int, lull_sums> d_lulls; // by their loudness, in classes of 3 dB
    int d_loudest_lull = INT_MAX;
};

/// For a meter whose few windows are known before the traffic of their time is decided.
class waiting_sums
{
public:
    explicit waiting_sums(std::size_t channels)
        : d_channels(channels), d_sums(channels, traffic_sums::by_frame::shares_too)
    {
    }

    void add(double seconds, const float* powers);
    void follow(const traffic& heard);
    void restart() { *this = waiting_sums(d_channels); }
    traffic_sums read(const traffic& heard) const;

private:
    std::size_t d_channels;
    std::vector<double> d_seconds;
    std::vector<float> d_powers;
    traffic_sums d_sums;
};

} // namespace gr::nbplc::measure
