// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cmath>
#include <deque>
#include <map>
#include <optional>

namespace gr::nbplc::measure
{

/// Finds the frames in a signal, and tells their senders apart by how their preambles sound.
///
/// It opens for each sender so that the pieces it lets through are like that sender's longest
/// frames, back to back: all of the payload, but a preamble and a frame's edges only as often as
/// such frames would have them.
class sender_gate
{
public:
    /// The power in the lower half of the band, in its upper half, and in its first harmonics.
    using sound = std::array<float, 3>;

    static constexpr int nobody = -1;

    struct sender {
        std::array<double, 3> sound_db; ///< the mean of its preambles
        int frames = 0;
        double seconds = 0; ///< of all its frames, whether they were let through or not
        double seconds_since_preamble = INFINITY;

        double power() const;
    };

    sender_gate(double step_seconds, double preamble_seconds);

    /// Takes the next step of the signal.
    void update(double seconds, const sound& heard);

    /// sender_at() does not change any more up to here.
    double decided_seconds() const;
    int sender_at(double seconds) const;
    void forget_before(double seconds);

    /// By their numbers, which are never used twice. Some may prove to be mere noise.
    const std::map<int, sender>& senders() const { return d_senders; }
    /// Whether its frames stand out of the pauses, and are not far under the loudest.
    bool counts(const sender& who) const { return who.power() >= threshold(); }

private:
    struct step {
        double seconds;
        sound heard;
        float smoothed = 0;
        int sender = nobody;
    };

    struct frame {
        long steps = 0;
        double power_sum = 0;
        int sender = nobody;
        bool with_edges = false;
    };

    long steps_in(double seconds) const { return std::lround(seconds / d_step_seconds); }
    step& back(long steps) { return d_steps[d_steps.size() - 1 - steps]; }
    void follow_levels();
    double threshold() const;
    void go_on_with_frame();
    void end_frame();
    std::array<double, 3> sound_of_preamble();
    int recognise(const std::array<double, 3>& sound_db);

    double d_step_seconds, d_preamble_seconds;
    std::deque<step> d_steps;
    double d_loudest = 0, d_quietest = INFINITY;
    std::optional<frame> d_frame;
    int d_ending_sender = nobody;
    long d_ending_steps = 0;
    std::map<int, sender> d_senders;
    int d_next_number = 0;
};

} // namespace gr::nbplc::measure
