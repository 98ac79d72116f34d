#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nbplc/tone_mask.h>

namespace gr::nbplc
{

struct radio_input_options {
    /// If not, I is the line signal and Q is ignored.
    bool sideband = true;
    double centre_hz = 0; ///< the line frequency that the input's 0 Hz stands for
    double top_hz = 30e6; ///< nothing higher is wanted
    double volts_per_unit = 1;
    std::optional<double> clip_level; ///< an I or Q this large is clipped
    /// The converter took real samples, so it is their envelope that reaches clip_level.
    bool clip_envelope = false;
};

/// Complex samples in, real volts of the line out: the inverse of line_to_radio.
///
/// An overflow tag or a sample that is not finite comes out as an "rx_rate" tag, and clipping as a
/// "clipped" tag. The measuring blocks act on both.
class NBPLC_API radio_to_line : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<radio_to_line>;

    static sptr make(double sample_rate, const radio_input_options& options);

    virtual double line_rate() const = 0;
    /// The line frequencies that come through unchanged.
    virtual frequency_range span() const = 0;
    /// The time of the first output, from the first input.
    virtual double start_seconds() const = 0;
};

} // namespace gr::nbplc
