// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/g3/frame_format.h"

#include "fec/convolutional.h"
#include "fec/reed_solomon.h"

#include <algorithm>

namespace gr::nbplc::phy::g3
{

band_format format_of(const band_plan& plan)
{
    switch (plan.region) {
    case region::cenelec_a:
        return {false, 6, 4, 63, 1, 12, 6, 0x3f};
    case region::cenelec_bcd:
        return {false, 4, 4, 63, 1, 8, assumed::cenelec_b_pilot_offset, 0xf};
    case region::fcc:
        return {true, 3, 1, 511, 2, 12, 36, 0xffffff};
    default:
        return {true, 3, 1, 511, 1, 12, 36, 0x3ffff};
    }
}

modulation modulation_of(const band_plan& plan, const frame_control& control)
{
    const auto all = modulations(plan);
    return *std::find_if(all.begin(), all.end(), [&](const modulation& scheme) {
        return scheme.bits_per_tone == control.bits_per_tone() &&
               scheme.repetition == control.repetition() && scheme.differential != control.coherent;
    });
}

payload_layout::payload_layout(const tone_mask& mask, const frame_control& control)
    : d_format(format_of(mask.plan())), d_control(control)
{
    for (int tone : mask.live())
        if (const int c = tone - mask.plan().first_tone;
            control.tone_map >> (c / d_format.tones_per_group) & 1)
            d_active.push_back(c);
    const int spacing = d_format.pilot_spacing;
    d_pilots = control.coherent ? (d_active.size() + spacing - 1) / spacing : 0;
}

void payload_layout::data_tones(int symbol, std::vector<int>& tones) const
{
    tones = d_active;
    if (!d_pilots)
        return;
    for (int i = 0; i < d_pilots; ++i)
        tones[(d_format.pilot_offset + d_format.pilot_spacing * i + 2 * symbol) % tones.size()] =
            -1;
    tones.erase(std::remove(tones.begin(), tones.end(), -1), tones.end());
}

int payload_layout::block_bytes_in(int symbols) const
{
    const int coded_bits = symbols * data_tone_count() * d_control.bits_per_tone();
    return (coded_bits / (2 * d_control.repetition()) - fec::tail_bits) / 8;
}

bool payload_layout::possible() const
{
    return d_control.rs_blocks <= d_format.most_rs_blocks && symbols() % d_control.rs_blocks == 0 &&
           block_bytes() >= d_control.parity_bytes() && block_bytes() <= fec::longest_rs_block;
}

int payload_layout::fl_for(std::size_t payload_bytes) const
{
    const int blocks = d_control.rs_blocks;
    const int block = (payload_bytes + blocks - 1) / blocks + d_control.parity_bytes();
    const int coded_bits = (8 * block + fec::tail_bits) * 2 * d_control.repetition();
    const int bits_per_fl = d_format.symbols_per_fl * data_tone_count() * d_control.bits_per_tone();
    return blocks * ((coded_bits + bits_per_fl - 1) / bits_per_fl);
}

int payload_layout::largest_payload() const
{
    int fl = d_format.largest_fl / d_control.rs_blocks;
    while (block_bytes_in(fl * d_format.symbols_per_fl) > fec::longest_rs_block)
        --fl;
    const int block = block_bytes_in(fl * d_format.symbols_per_fl) - d_control.parity_bytes();
    return d_control.rs_blocks * std::max(block, 0);
}

std::size_t frame_samples(const tone_mask& mask, const frame_control& control)
{
    const auto& ofdm = mask.plan().ofdm;
    int symbols = *mask.fch_symbols();
    if (control.has_payload())
        symbols += control.fl * format_of(mask.plan()).symbols_per_fl + (control.coherent ? 2 : 0);
    return ofdm.preamble_symbols * ofdm.fft_size + symbols * ofdm.symbol_period(1);
}

} // namespace gr::nbplc::phy::g3
