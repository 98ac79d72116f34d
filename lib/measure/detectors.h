// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/spectrogram.h"

#include <gnuradio/nbplc/trace.h>
#include <volk/volk_alloc.hh>

namespace gr::nbplc::measure
{

/// A band's quasi-peak constants from CISPR 16-1-1.
struct cispr_band {
    const char* name;
    double charge_seconds; ///< a rise time to 63 %, not an RC product
    double charge_over_rc; ///< makes the diode law rise in that time
    double discharge_seconds;
};

constexpr cispr_band band_a{"A", 45e-3, 2.97, 500e-3};
constexpr cispr_band band_b{"B", 1e-3, 3.93, 160e-3};

/// Peak, quasi-peak, CISPR-average and r.m.s. detectors on a row of channels.
class detectors
{
public:
    /// With peak_only, the other readings stay NaN.
    detectors(const cispr_band& band, std::size_t channels, double step_seconds, bool peak_only);

    std::size_t channels() const { return d_channels; }
    std::uint64_t steps() const { return d_steps; }

    /// Takes a step for each of these rows. They hold the square of each channel's envelope, scaled
    /// to a sine's r.m.s. volts.
    void update(const dsp::power_rows& powers, std::size_t first, std::size_t last);

    /// Notes how low each channel goes, for confine().
    void note_troughs(const float* powers);
    /// Holds each envelope between its channel's trough and peak so far.
    void confine(float* powers) const;

    /// Forgets maxima and means. The capacitors and meters stay as they are.
    void restart();
    /// Adds its channels to the end of each detector's readings.
    void read(trace& readings) const;
    /// In volts: the highest mean of the envelope over any 5 ms.
    std::vector<float> highest_short_mean() const;

private:
    using row = volk::vector<float>;

    /// Critically damped, with a pointer that stays at its greatest deflection.
    struct meter_movement {
        row first, second, greatest;
        void advance(const row& sums, float scale, double seconds);
    };

    /// A group of channels takes all steps at once, while its state stays in registers.
    template <typename Lanes>
    [[gnu::always_inline]] inline void detect(std::size_t channel, const float* powers,
                                              std::size_t stride, std::size_t steps);
    void advance_meters();

    std::size_t d_channels, d_padded;
    double d_step_seconds;
    bool d_peak_only;
    float d_charge, d_discharge; // per step
    double d_discharge_seconds;
    double d_steady_ratio; // capacitor voltage over a steady envelope
    std::uint64_t d_steps = 0, d_earlier_steps = 0;
    // The meters are slow, so they take the mean of a batch of steps.
    int d_batch_steps, d_batched = 0;

    row d_peak_power, d_trough_power, d_capacitor, d_highest_batch;
    row d_batch_power, d_batch_envelope, d_batch_capacitor;
    std::vector<double> d_total_power, d_total_envelope;
    meter_movement d_quasi_peak, d_average;
};

} // namespace gr::nbplc::measure
