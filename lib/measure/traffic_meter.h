// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decimator.h"
#include "dsp/spectrogram.h"
#include "measure/meter.h"
#include "measure/traffic.h"

#include <gnuradio/nbplc/band_plan.h>

namespace gr::nbplc::measure
{

/// Listens to a plan's band through filters of its own, and tells `traffic` what it hears.
/// It runs ahead of the other meters, so that they know what each of their windows holds.
class traffic_meter : public meter
{
public:
    /// It hears nothing above here.
    static double top_hz(const band_plan& plan);

    traffic_meter(const band_plan& plan, double sample_rate);

    void feed(const float* samples, std::size_t count) override;
    void interrupt(std::uint64_t position) override;
    void restart() override;

    traffic& heard() { return d_traffic; }
    /// Of the part `far_above`. It is 0 if the rate has no room for that.
    double far_width_hz() const;
    double far_middle_hz() const;
    /// At some moment of a frame there was nothing at all beside the band, not even noise.
    bool is_floorless() const;

private:
    struct part_of_a_sound {
        std::size_t first; ///< channel
        std::vector<float> weights;
    };

    double channel_hz() const { return d_decimator.output_rate() / d_shape.size; }
    std::size_t channels_under(double hz) const;
    traffic::sound sound_of(const float* powers) const;
    void look_for_a_floor(const float* powers, const traffic::sound& heard);

    double d_sample_rate;
    dsp::decimator d_decimator;
    const dsp::spectrogram_shape d_shape;
    std::unique_ptr<dsp::spectrogram> d_spectrogram;
    std::array<part_of_a_sound, sound_parts> d_parts;
    std::vector<std::size_t> d_beside; // channels that are clear of the signal
    traffic d_traffic;
    dsp::sample_queue<float> d_samples;
    double d_start_seconds = 0;
    std::uint64_t d_windows = 0; // since then
    int d_floorless_windows = 0;
};

} // namespace gr::nbplc::measure
