// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measure/meter.h"
#include "measure/traffic.h"
#include "phy/decoder.h"

#include <gnuradio/nbplc/verdict.h>

namespace gr::nbplc::measure
{

/// Decodes the frames in a signal and averages their quality.
class frame_meter : public meter
{
public:
    frame_meter(const tone_mask& mask, double sample_rate, std::size_t most_kept);

    void feed(const float* samples, std::size_t count) override;
    void interrupt(std::uint64_t position) override;
    void restart() override;
    void note_shift(double hz) { d_decoder.note_shift(hz); }
    /// The input has ended: decode what is left.
    void finish(bool input_ended);
    frame_summary read() const;
    /// Passes on the frames that were found since the last call.
    void tell(traffic& heard);

private:
    struct untold_frame {
        double start_seconds, stop_seconds;
        std::string address;
    };

    void take_frames();

    nbplc::family d_family;
    double d_sample_rate;
    phy::decoder d_decoder;
    std::size_t d_most_kept;
    frame_summary d_counted; // without the averages
    std::int64_t d_position = 0;
    std::vector<untold_frame> d_untold;
    // Sums over the good frames, each weighted by its length.
    double d_weight = 0, d_error = 0, d_noise = 0;
    std::vector<double> d_tone_power, d_tone_noise;
};

} // namespace gr::nbplc::measure
