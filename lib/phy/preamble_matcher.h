// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/demodulator.h"
#include "phy/phases.h"

#include <array>

namespace gr::nbplc::phy
{

/// Finds G3's preamble by its table of phases. Two or three periods between bursts of noise are
/// enough for that, and the change of sign need not be among them.
class preamble_matcher
{
public:
    /// It looks back so many periods from the latest block.
    static constexpr int history = 26;

    /// `values` are those of every tone of the plan.
    preamble_matcher(const tone_mask& mask, const dsp::tone_values& values);

    /// Takes the live tones of the block that ends here, and the energy that they had on the line.
    /// Returns about where a preamble ended, once it is well past.
    std::optional<std::int64_t> add(const cfloat* block, float energy, std::int64_t end);
    /// Where the preamble that was last reported changes sign.
    std::int64_t sign_change(const line_view& line, dsp::real_fft& fft) const;
    /// The next block does not follow the last.
    void restart();

private:
    static constexpr int window = 9; // blocks in a preamble

    struct sighting {
        float strength = 0;
        cfloat turn;        // from each tone to the next, against the table
        float quiet_energy; // a block with more counts for less
        std::int64_t end;
    };

    std::vector<int> d_live;
    int d_size, d_pairs = 0;
    std::vector<cfloat> d_steps; // undo the table's step to each tone; 0 after a hole
    std::array<cfloat, window> d_turns;
    std::array<float, window> d_energies;
    std::size_t d_count = 0;
    sighting d_best;
};

} // namespace gr::nbplc::phy
