#pragma once

#include "phy/frame_random.h"
#include "phy/phases.h"

#include <gnuradio/nbplc/modulation.h>

namespace gr::nbplc::phy
{

/// Frames of any family with its real preamble and timing, and random points in place of coding.
class test_signal
{
public:
    test_signal(const tone_mask& mask, const modulation& scheme, std::uint32_t seed);

    /// The most that the frame format allows.
    int longest_payload_symbols() const;
    std::size_t frame_samples(int payload_symbols) const;

    /// In unit tones at the plan's own rate.
    std::vector<float> frame(std::uint64_t number, int payload_symbols);

private:
    const tone_mask& mask() const { return d_synthesiser.mask(); }
    std::vector<tone_phases> random_symbols(int count, int bits_per_tone, tone_phases reference,
                                            frame_random& random) const;

    dsp::ofdm_synthesiser d_synthesiser;
    modulation d_scheme;
    std::uint32_t d_seed;
};

} // namespace gr::nbplc::phy
