// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/prime/framer.h"
#include "phy/tone_grid.h"

namespace gr::nbplc::phy::prime
{

inline bool carries_data(int symbol, int c) { return !is_pilot(c, symbol < header_symbols); }

inline cfloat unit(cfloat z) { return z / (std::sqrt(std::norm(z)) + 1e-20f); }

/// The symbols of one frame, as steps of phase from each tone to the next.
///
/// A timing error turns every step alike, and an echo turns each differently. Both are measured
/// on the symbols themselves and taken out. Symbols count from the header's first.
class step_grid
{
public:
    /// Takes all tones of one symbol after another, at any level.
    step_grid(const tone_mask& mask, const std::vector<cfloat>& values, int bits_per_tone);

    /// The data tones' bits of symbols first to last - 1, as they lie on the line.
    fec::soft_bits soft_bits(int first, int last) const;
    /// Whether every payload symbol has more in it than noise.
    bool all_symbols_present() const;

    int bits_in(int symbol) const { return symbol < header_symbols ? 1 : d_payload_bits; }
    bool pilots_are_references() const { return d_pilots_are_references; }
    bool is_negated() const { return d_is_negated; }
    const tone_grid& received() const { return d_tones; }
    /// As the header alone gives them. In much noise the payload's wrong decisions spoil them.
    const std::vector<cfloat>& first_turns() const { return d_header_turns; }
    const grid<float>& errors() const { return d_errors; }

protected:
    explicit step_grid(const tone_mask& mask);

    cfloat step(int symbol, int c) const;
    /// Sums the steps of symbols first to last - 1 with their nearest points taken out.
    std::vector<cfloat> residual_turns(int first, int last) const;
    void equalise_header();
    void equalise_payload();

    bool d_pilots_are_references, d_is_negated;
    int d_payload_bits = 1;
    std::vector<cfloat> d_turns; // of unit size; what undoes the line's turn of each step
    tone_grid d_tones;           // scaled to about 1
    grid<float> d_errors;

private:
    void equalise();
    void decide();

    std::vector<cfloat> d_header_turns, d_stepwise_turns;
};

} // namespace gr::nbplc::phy::prime
