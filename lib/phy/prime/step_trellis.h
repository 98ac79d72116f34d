// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/prime/step_grid.h"

namespace gr::nbplc::phy::prime
{

/// Demaps each step with the help of all the tones around it, where a textbook receiver uses two.
///
/// The phase of a tone is the state of a trellis that runs up the symbol. The data move it by whole
/// steps, and the line lets it wander a little. So it needs no estimate of the channel's phase and
/// no pilot's value, and what the decoder knows of one step helps with its neighbours.
class step_trellis
{
public:
    /// For symbols first to last - 1, which are those of the header or those of the payload.
    step_trellis(const step_grid& steps, int first, int last);

    /// Takes what is known of the line's bits from elsewhere, and returns what the tones add. Each
    /// call also improves the estimates of the gains and the noise.
    fec::soft_bits demap(const fec::soft_bits& known);

private:
    void turn_steps(const std::vector<cfloat>& turns);
    void fit_line(const tone_grid& points, const noise_map& noise);

    int d_first, d_bits;
    bool d_is_negated;
    std::vector<int> d_chain; // the tones, each of which is a step from the one before
    tone_grid d_received;
    grid<float> d_errors;
    std::vector<float> d_gains;
};

} // namespace gr::nbplc::phy::prime
