// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/prime/step_grid.h"
#include "phy/quality.h"
#include "phy/symbol_transform.h"

namespace gr::nbplc::phy::prime
{

/// Reads the symbols of one frame off the line, follows their timing and measures them.
class step_reader : public step_grid
{
public:
    /// Reads the header's symbols.
    step_reader(symbol_transform& transform, const tone_mask& mask, const line_view& line,
                std::int64_t start);

    void read_payload(const line_view& line, int symbols, int bits_per_tone);

    /// How well the header's steps agree with these bits: 1 if exactly, about 0.55 in noise.
    float header_agreement(const fec::bits& line_bits) const;
    /// The share of the tones' power that adds up along each pilot's run of tones, once this header
    /// is taken out. It tells a weak header from noise better than its steps do.
    float header_coherence(const encoded_frame& header) const;
    /// The power of the header's errors over that of its tones.
    float header_noise_share() const;
    /// By how much the header's tones lie too high. It tells up to 110 Hz either way.
    double carrier_offset_hz(const encoded_frame& header) const;
    /// Takes the steps from the sent phases if there are any, and else from the nearest points.
    void measure(const encoded_frame* sent, decoded_frame& frame);
    /// Without a header, the channel is not known. `chirp` has the tones of the one that was sent.
    heard_tones heard(const line_view& line, const encoded_frame* header,
                      const std::vector<cfloat>& chirp) const;
    /// How well the preamble is that chirp, whatever the line did to it: from 0 to 1.
    float chirp_match(const line_view& line, const std::vector<cfloat>& chirp) const;

private:
    std::vector<cfloat> read_chirp(const line_view& line) const;
    double body(int symbol) const;
    void place_window(const line_view& line);
    void read_symbol(const line_view& line);

    symbol_transform& d_transform;
    const ofdm_parameters& d_ofdm;
    std::int64_t d_start;
    int d_backoff;
    double d_lead = 0; // by how many samples the symbols have run ahead
    float d_volts = 1, d_line_rms;
    std::vector<float> d_magnitudes; // volts
    std::vector<symbol_note> d_notes;
};

} // namespace gr::nbplc::phy::prime
