#pragma once

#include <gnuradio/nbplc/output_options.h>
#include <gnuradio/nbplc/tone_mask.h>
#include <gnuradio/sync_block.h>

namespace gr::nbplc
{

/// The measuring signal of G.9901 B.3, in volts: longest frames of rolling pseudo-random data,
/// back to back. The frames have their family's preamble and timing but carry no coded message.
///
/// Each burst, filter tails included, starts with a "packet_len" tag. A "frame" tag marks the first
/// sample of each preamble with a dictionary: samples, modulation, payload_symbols.
class NBPLC_API test_signal_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<test_signal_source>;

    /// It ends after `frames` frames or exactly `seconds`; 0 is no limit. The last frame is
    /// shortened to fit the time, never cut, and silence fills what remains.
    static sptr make(const tone_mask& mask, const output_options& output = {},
                     const std::string& modulation = "", double seconds = 0,
                     std::uint64_t frames = 0, std::uint32_t seed = 0);

    virtual double sample_rate() const = 0;
};

} // namespace gr::nbplc
