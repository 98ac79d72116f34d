// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/bits.h"
#include "phy/aligned_tones.h"
#include "phy/phases.h"

namespace gr::nbplc::phy::g3
{

/// Demaps a differential payload coherently. Each tone's phase is the state of a trellis, whose
/// steps are the data, so what the decoder knows of one step helps with the next. Each pass also
/// improves the estimates of the channel, the sender's clock and the noise.
class phase_trellis
{
public:
    /// The payload lies from `first_symbol` on, with data on these live tones.
    phase_trellis(const aligned_tones& symbols_read, int first_symbol,
                  const std::vector<int>& tones, int bits_per_tone);

    /// Takes what is known of the line's bits from elsewhere, and returns what the tones add.
    fec::soft_bits demap(const fec::soft_bits& known);

private:
    void follow_clock(const tone_grid& expected);
    void fit_channel(const tone_grid& expected);

    int d_bits, d_tones, d_symbols;
    tone_grid d_received;             // turned so that each tone's gain is real
    std::vector<float> d_radians;     // by which a sample's delay turns each tone
    std::vector<float> d_first_phase; // +1 or -1, that of the header's last symbol
    std::vector<cfloat> d_header_gains;
    float d_header_weight;
    std::vector<float> d_gains;
    grid<float> d_errors; // the header's too
    noise_map d_noise;
};

} // namespace gr::nbplc::phy::g3
