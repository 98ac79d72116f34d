// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/bits.h"
#include "phy/quality.h"
#include "phy/symbol_transform.h"

namespace gr::nbplc::phy::prime
{

/// Reads the symbols of one frame as steps of phase from each tone to the next.
///
/// A timing error turns every step alike, and an echo turns each differently. Both are measured
/// on the symbols themselves and taken out. Symbols count from the header's first.
class step_reader
{
public:
    /// Reads the header's symbols.
    step_reader(symbol_transform& transform, const tone_mask& mask, const line_view& line,
                std::int64_t start);

    void read_payload(const line_view& line, int symbols, int bits_per_tone);

    /// The data tones' bits of symbols first to last - 1, as they lie on the line.
    fec::soft_bits soft_bits(int first, int last) const;
    /// How well the header's steps agree with these bits: 1 if exactly, about 0.55 in noise.
    float header_agreement(const fec::bits& line_bits) const;
    /// By how much the header's tones lie too high. It tells up to 110 Hz either way.
    double carrier_offset_hz(const encoded_frame& header) const;
    /// Whether every payload symbol has more in it than noise.
    bool all_symbols_present() const;
    /// Takes the steps from the sent phases if there are any, and else from the nearest points.
    void measure(const encoded_frame* sent, decoded_frame& frame);
    /// Without a header, the channel is not known. `chirp` has the tones of the one that was sent.
    heard_tones heard(const line_view& line, const encoded_frame* header,
                      const std::vector<cfloat>& chirp) const;
    /// How well the preamble is that chirp, whatever the line did to it: from 0 to 1.
    float chirp_match(const line_view& line, const std::vector<cfloat>& chirp) const;

private:
    std::vector<cfloat> read_chirp(const line_view& line) const;
    int bits_in(int symbol) const;
    double body(int symbol) const;
    cfloat step(int symbol, int c) const;
    void place_window(const line_view& line);
    void read_symbol(const line_view& line);
    /// Sums the steps of symbols first to last - 1 with their nearest points taken out.
    std::vector<cfloat> residual_turns(int first, int last) const;
    void equalise();
    void decide();

    symbol_transform& d_transform;
    const ofdm_parameters& d_ofdm;
    std::int64_t d_start;
    bool d_pilots_are_references, d_is_negated;
    int d_backoff, d_payload_bits = 1;
    double d_lead = 0; // by how many samples the symbols have run ahead
    float d_volts = 1, d_line_rms;
    std::vector<float> d_magnitudes; // volts
    std::vector<cfloat> d_turns;     // of unit size; what undoes the line's turn of each step
    tone_grid d_tones;
    grid<float> d_errors;
    std::vector<symbol_note> d_notes;
};

} // namespace gr::nbplc::phy::prime
