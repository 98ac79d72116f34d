// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nbplc/api.h>

#include <cmath>

namespace gr::nbplc
{

struct radio_output_options {
    /// "sc8" or "sc16": pairs of integers. "fc32": complex floats within 1, for a stock radio
    /// sink. "f32": real floats within 1, for a sound card.
    std::string format = "sc16";
    /// Upper sideband: centre_hz of the line lies at the radio's tuning. Otherwise Q is zero.
    bool sideband = false;
    double full_scale_volts = 1;
    /// The input is bursts under "packet_len" tags. Each comes out whole, without waiting for more.
    bool bursts = false;
    std::uint64_t leading_zeros = 0, trailing_zeros = 0;
    double centre_hz = 0; ///< the line frequency that the output's 0 Hz stands for
    /// For a sink that takes only whole buffers of so many samples. Zeros fill the last one of a
    /// burst, and of the stream. With `bursts`, each buffer has a "packet_len" tag of its own.
    std::uint64_t buffer_samples = 0;
    /// With `bursts`: what lies outside them is dropped, and takes as long as it would to send.
    bool bursts_only = false;
};

/// Volts in, a radio's own samples out, at the same rate. A sample beyond full scale is limited and
/// counted, and never wraps. The output does not depend on how the scheduler cuts the input.
///
/// A "pause" tag brings out all that came before it, even without `bursts`.
///
/// With 8 bits, rounding errors are pushed up in frequency, into the radio's own filter.
class NBPLC_API line_to_radio : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<line_to_radio>;

    static sptr make(double sample_rate, const radio_output_options& options);

    virtual void set_full_scale(double volts) = 0;
    virtual double full_scale() const = 0;
    /// Moves a sideband while it runs, without a jump in its phase.
    virtual void set_centre(double hz) = 0;
    virtual std::uint64_t clipped() const = 0;
    /// The largest sample so far, before limiting. Of a sideband, the largest envelope.
    virtual double peak_volts() const = 0;
    /// How often an unbroken output has fallen behind the clock, which starves a radio.
    virtual std::uint64_t underruns() const = 0;
};

/// How much a radio has been given and not yet played. Times are seconds of the computer's clock.
class NBPLC_API lead_meter
{
public:
    void give(double seconds, double now);
    double seconds(double now) const { return d_runs_out_at + d_drift - now; }
    std::uint64_t underruns() const { return d_underruns; }

private:
    double d_given = 0, d_given_at = 0, d_runs_out_at = -INFINITY, d_drift = 0, d_longest = 0;
    std::uint64_t d_underruns = 0;
};

} // namespace gr::nbplc
