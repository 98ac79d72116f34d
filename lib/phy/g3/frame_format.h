// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/bits.h"
#include "phy/g3/assumptions.h"

#include <gnuradio/nbplc/modulation.h>
#include <gnuradio/nbplc/tone_mask.h>

#include <array>
#include <cstdint>

namespace gr::nbplc::phy::g3
{

/// What differs between the bands.
struct band_format {
    bool wide;           ///< FCC and ARIB: the 66-bit FCH, sent coherently
    int tones_per_group; ///< of the tone map
    int symbols_per_fl;
    int largest_fl;
    int most_rs_blocks;
    int pilot_spacing;
    int pilot_offset;
    std::uint32_t full_tone_map;
};

band_format format_of(const band_plan& plan);

enum delimiter_type { data, data_response, ack, nack };
struct delimiter_name {
    const char* name;
};
constexpr std::array<delimiter_name, 4> delimiters{
    {{"data"}, {"data-response"}, {"ack"}, {"nack"}}};

/// The fields of the frame control header.
struct frame_control {
    int delimiter = data;
    int pdc = 0;
    int mod = 0; ///< 0 for ROBO, else bits a tone
    bool coherent = false;
    int fl = 0;
    std::uint32_t tone_map = 0;
    int rs_blocks = 1;
    int fcs = 0;
    bool ssca = false;

    bool has_payload() const { return delimiter < ack; }
    int bits_per_tone() const { return mod ? mod : 1; }
    int repetition() const { return mod ? 1 : 4; }
    int parity_bytes() const { return mod ? 16 : 8; }
};

modulation modulation_of(const band_plan& plan, const frame_control& control);

/// Where a payload's bits go. Tones count from the plan's first.
class payload_layout
{
public:
    payload_layout(const tone_mask& mask, const frame_control& control);

    /// Unmasked and on in the tone map.
    const std::vector<int>& active_tones() const { return d_active; }
    /// The active tones of one symbol that are not pilots.
    void data_tones(int symbol, std::vector<int>& tones) const;
    int data_tone_count() const { return d_active.size() - d_pilots; }

    int symbols() const { return d_control.fl * d_format.symbols_per_fl; }
    int block_symbols() const { return symbols() / d_control.rs_blocks; }
    /// Of one Reed-Solomon block, with its parity.
    int block_bytes() const { return block_bytes_in(block_symbols()); }
    bool possible() const;

    // These three do not depend on the header's FL.
    int block_bytes_in(int symbols) const;
    int fl_for(std::size_t payload_bytes) const;
    int largest_payload() const;

private:
    band_format d_format;
    frame_control d_control;
    std::vector<int> d_active;
    int d_pilots;
};

/// Samples in a whole frame.
std::size_t frame_samples(const tone_mask& mask, const frame_control& control);

/// The header's 33 or 66 bits with their CRC, not yet scrambled.
fec::bits pack_fch(const band_plan& plan, const frame_control& control,
                   const assumed::fch_variant& variant);

/// Nothing unless the CRC holds and the reserved bits are zero.
std::optional<frame_control> unpack_fch(const band_plan& plan, const fec::bits& header,
                                        const assumed::fch_variant& variant);

} // namespace gr::nbplc::phy::g3
