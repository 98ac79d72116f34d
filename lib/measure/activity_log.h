// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk_alloc.hh>

#include <climits>
#include <cstddef>
#include <cstdint>
#include <map>
#include <vector>

namespace gr::nbplc::measure
{

/// A bank's readings during the frames, and between them. Levels are r.m.s. volts of each channel's
/// envelope, before any correction.
struct activity {
    double duty = 1; ///< the share of the time that frames take
    /// How many windows the means rest on. They lie far enough apart to be independent.
    double frame_windows = 0, lull_windows = 0;
    std::vector<float> frame_mean, frame_rms;
    std::vector<float> pause_rms; ///< in all that lies far under the frames; empty if nothing does
    /// In the quietest moments. Those are told by the windows before and after, so that a chance
    /// dip of the noise is not taken for its level.
    std::vector<float> lull_rms;
    struct loudness {
        double windows;
        std::vector<float> power; ///< the mean, of the channels up to the gate's last
    };
    std::vector<loudness> by_loudness; ///< all windows, the quietest first
    bool has_pauses = false;           ///< the lulls lie far under the frames
    /// At some moment of a frame there was nothing at all beside the band, not even noise.
    bool floorless = false;
};

/// Sorts a bank's windows by how loud the signal's part of the spectrum is. Which of them are
/// frames is known only at the end, so every level keeps its own sums.
class activity_log
{
public:
    /// Windows overlap, and one in so many holds nearly all that they tell.
    static constexpr std::uint64_t steps_per_window = 4;

    /// `gate` is the first channel that shows the signal, and one past the last. `beside` lists
    /// channels that are clear of it.
    activity_log(std::size_t channels, std::pair<std::size_t, std::size_t> gate,
                 std::vector<std::size_t> beside, double step_seconds);

    struct level_class {
        double windows = 0;
        volk::vector<double> envelope, power;

        void add(const level_class& other);
    };

    /// Where a window's powers belong, and those of the window before it.
    struct places {
        level_class *own, *lull_before;
    };

    /// A window is sorted by so many of its first channels.
    std::size_t sorting_channels() const;
    places sort(const float* powers);
    /// Adds some channels of a sorted window, while they are still in the cache. Each channel must
    /// get its windows in their order, but different channels may be added by different threads.
    void add(const places& to, const float* powers, std::size_t first, std::size_t count);
    void restart();
    activity read() const;

private:
    int level_of(const float* powers);
    level_class lulls() const;
    double mean_gate(const level_class& sums) const;
    void look_for_a_floor(const float* powers, float gate);

    std::size_t d_channels;
    std::pair<std::size_t, std::size_t> d_gate;
    std::vector<std::size_t> d_beside;
    std::uint64_t d_run_windows, d_windows = 0;
    std::map<int, level_class> d_classes; // by the gate's power, in steps of 3 dB
    std::map<int, level_class> d_lulls;   // by the louder neighbour's class
    volk::vector<float> d_previous;
    int d_previous_level = 0, d_level_before = 0;
    int d_run_lowest, d_sustained;
    int d_loudest_lull = INT_MAX;
    int d_floorless_windows = 0;
};

} // namespace gr::nbplc::measure
