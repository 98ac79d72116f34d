// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cmath>
#include <deque>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace gr::nbplc::measure
{

constexpr int nobody = -1;

/// The parts of the spectrum that the traffic is heard in. The last is the top of the harmonics'
/// part, in which a modem adds least to the recorder's noise.
enum sound_part { lower_half, upper_half, harmonics, far_above, sound_parts };
using sound_powers = std::array<double, sound_parts>;

/// What went on while one window of a meter was open.
struct moment {
    enum class part {
        unknown,  ///< nothing was heard then, or it is not decided yet
        pause,    ///< no frame reaches into the window
        margin,   ///< its middle is in no frame, but a frame reaches into it
        preamble, ///< or a frame's end, or another frame reaches into it too
        payload,
    };
    moment::part what = part::unknown;
    long frame = nobody; ///< frames and senders have numbers that are never used twice
    int sender = nobody;
    /// The time gate is open for that sender. What it lets through is like the sender's longest
    /// frames back to back: all payload, but a preamble and the edges only as often as those have.
    bool gated = false;
    /// The mean power of the band and its harmonics around the window, if it was asked for.
    double loudness = NAN;
};

/// The frames whose preambles sound alike.
struct sender_summary {
    int number;
    int frames;
    double seconds; ///< that its frames take
    double share;   ///< of the time that was heard
    /// In seconds. The shortest is of those that were heard whole, or infinite.
    double longest_frame, shortest_frame;
    /// Its only frame was under way when the listening began, so it may be any of the others.
    bool is_fragment;
    bool is_loud; ///< within 10 dB of the loudest. Such frames make up "the signal"
};

struct traffic_summary {
    std::vector<sender_summary> senders; ///< the one with the most time first
    double duty = 1;                     ///< the share of the time that the signal is on
    double since_seconds = 0;            ///< from its first frame to the end
    double longest_silence_seconds = 0;  ///< for which any one sender sent nothing
    /// The mean power in each part of a sound: in the signal, in the pauses, and in all the time
    /// that no decoded frame takes. Each is missing if there is no such time.
    std::optional<sound_powers> signal_power, pause_power, undecoded_power;
    /// Likewise in those parts of the pauses in which the frames have rung out.
    std::optional<sound_powers> clear_pause_power;
};

/// Decides what is a frame, what is a pause, and who sent it. Every other meter asks this one.
///
/// A frame is whatever stands out in the band for longer than a burst of noise does. Senders are
/// told apart by how their preambles sound, and by their address wherever a frame decodes.
class traffic
{
public:
    using sound = std::array<float, sound_parts>; ///< the power in each part

    traffic(double step_seconds, double preamble_seconds);

    /// Takes the next step of the signal.
    void hear(double seconds, const sound& heard);
    /// The next step does not follow on.
    void interrupt();
    /// Forgets all that was heard.
    void restart();
    /// The decoder has found a frame. The address is empty if it names no sender.
    void note_decoded(double start_seconds, double stop_seconds, const std::string& address);
    /// Nobody will ask about an earlier time.
    void forget_before(double seconds);

    /// What at() says of a window that ends by then does not change any more.
    double decided_seconds() const;
    /// Of the window that reaches so far to each side of this time.
    moment at(double seconds, double reach_seconds) const;
    /// For moment::loudness. NaN if that time was not heard.
    double loudness_around(double seconds, double reach_seconds) const;
    /// What seemed a sender proves to be noise, once frames come that lie far over it.
    bool is_a_sender(int number) const;
    /// It is no sender, and will not become one again.
    bool has_dismissed(int number) const { return !d_senders.count(number); }
    /// Empty if none is known yet, and null once none can come any more.
    const std::string* address_of(long frame) const;
    traffic_summary read() const;

private:
    struct step {
        double seconds;
        sound heard;
        float smoothed = 0; ///< the power in the band, up to this step
        bool is_decoded = false;
    };

    struct frame {
        long number;
        int sender;
        double start, stop;
        bool with_edges;
        std::string address{};
    };

    /// Something that stands out now. It is a frame once it has lasted long enough.
    struct candidate {
        double start;
        bool is_fragment;
        long steps = 0;
        double power_sum = 0;
    };

    struct power_sums {
        sound_powers parts{};
        double steps = 0;

        void add(const power_sums& more);
        std::optional<sound_powers> mean() const;
    };

    struct sender {
        std::array<double, 3> sound_db; ///< the mean of its preambles
        double first_heard;
        bool is_fragment;
        int frames = 0;
        double seconds = 0, longest_frame = 0, shortest_frame = INFINITY;
        power_sums heard{};
        double last_heard = 0, longest_silence = 0;
        double gated_since_preamble = INFINITY; ///< in seconds

        double power() const;
    };

    /// The steps outside decoded frames, by the sender whose frame they seemed to be.
    struct noise_sums {
        std::map<int, power_sums> by_sender, clear_by_sender;
        power_sums all;
        double counted_until = -INFINITY;
    };

    static power_sums one_step(const sound& heard)
    {
        return {{heard[0], heard[1], heard[2], heard[3]}, 1};
    }
    long steps_in(double seconds) const { return std::lround(seconds / d_step_seconds); }
    const step& back(long steps) const { return d_steps[d_steps.size() - 1 - steps]; }
    std::deque<step>::const_iterator first_step_from(double seconds) const;
    void follow_levels();
    double threshold() const;
    bool is_in_a_frame() const;
    void go_on_with_candidate();
    void begin_frame();
    void end_candidate(double stop_seconds, bool is_cut = false);
    double last_loud_seconds() const;
    std::array<double, 3> sound_of_preamble() const;
    int recognise(const std::array<double, 3>& sound_db);
    void count_noise(noise_sums& sums, double until_seconds) const;

    double d_step_seconds, d_preamble_seconds;
    std::deque<step> d_steps;
    long d_unbroken_steps = 0, d_heard_steps = 0;
    double d_loudest = 0, d_quietest = INFINITY;
    std::optional<candidate> d_candidate;
    std::deque<frame> d_frames;
    std::map<int, sender> d_senders;
    long d_next_frame = 0;
    int d_next_sender = 0;
    noise_sums d_noise;
};

} // namespace gr::nbplc::measure
