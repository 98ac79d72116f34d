// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/g3/encoder.h"

#include "fec/convolutional.h"
#include "fec/reed_solomon.h"
#include "fec/scrambler.h"

namespace gr::nbplc::phy::g3
{
namespace
{

void extend(bytes& stage, const bytes& more)
{
    stage.insert(stage.end(), more.begin(), more.end());
}

/// The first bit in time is the Gray word's least significant.
template <typename NextBit>
int take_step(NextBit&& next_bit, int bits_per_tone)
{
    unsigned word = 0;
    for (int bit = 0; bit < bits_per_tone; ++bit)
        word |= next_bit() << bit;
    return gray_phase(word, bits_per_tone);
}

std::vector<tone_phases> map_fch(const tone_mask& mask, const fec::bits& spread,
                                 const tone_phases& syncp)
{
    const bool coherent = format_of(mask.plan()).wide;
    const int first_tone = mask.plan().first_tone;
    std::vector<tone_phases> symbols;
    for (auto bit = spread.begin(); bit != spread.end();) {
        auto phases = coherent || symbols.empty() ? syncp : symbols.back();
        for (int tone : mask.live())
            phases[tone - first_tone] ^= *bit++ * half_turn;
        symbols.push_back(std::move(phases));
    }
    return symbols;
}

std::vector<tone_phases> map_payload(const tone_mask& mask, const frame_control& control,
                                     const payload_layout& layout, const fec::bits& spread,
                                     const tone_phases& syncp, const tone_phases& last_fch)
{
    enum role : std::uint8_t { filler, pilot, carries_data };
    // Masked tones draw fill bits too, in the FCH one each.
    fec::pn_sequence fill(*mask.fch_symbols() * mask.notched().size());
    const std::uint8_t* data_bit = spread.data();
    const auto next_data = [&] { return *data_bit++; };
    const auto next_fill = [&] { return fill.next(); };
    const int bits = control.bits_per_tone(), tones = syncp.size();

    std::vector<tone_phases> symbols(layout.symbols(), syncp);
    const int sign = mask.has_variant(variant::steps_negated) ? -1 : 1;
    std::vector<role> roles(tones, filler);
    std::vector<int> data_tones;
    for (int number = 0; number < layout.symbols(); ++number) {
        if (number == 0 || control.coherent) {
            layout.data_tones(number, data_tones);
            for (int c : layout.active_tones())
                roles[c] = pilot;
            for (int c : data_tones)
                roles[c] = carries_data;
        }
        const auto* reference = (control.coherent ? syncp
                                 : number         ? symbols[number - 1]
                                                  : last_fch)
                                    .data();
        std::uint8_t* __restrict phases = symbols[number].data();
        for (int c = 0; c < tones; ++c) {
            const int step = roles[c] == carries_data
                                 ? take_step(next_data, bits)
                                 : take_step(next_fill, roles[c] == pilot ? 2 : bits);
            phases[c] = (reference[c] + sign * step + phases_per_turn) % phases_per_turn;
        }
    }
    return symbols;
}

} // namespace

interleaver fch_interleaver(const tone_mask& mask)
{
    return {mask, int(mask.live().size()), *mask.fch_symbols(),
            1,    fch_repetition,          assumed::repeats_in_place(mask, true)};
}

interleaver payload_interleaver(const tone_mask& mask, const payload_layout& layout,
                                const frame_control& control)
{
    return {mask,
            layout.data_tone_count(),
            layout.block_symbols(),
            control.bits_per_tone(),
            control.repetition(),
            assumed::repeats_in_place(mask, false)};
}

bytes scramble_block(const tone_mask& mask, const bytes& data, int block_number)
{
    auto line_bits = fec::unpack(data);
    const int earlier_blocks =
        assumed::scrambler_runs_on_into_second_block(mask) ? block_number : 0;
    fec::pn_sequence(earlier_blocks * line_bits.size()).scramble(line_bits);
    return fec::pack(line_bits);
}

fec::bits convolve_block(const bytes& codeword)
{
    auto line_bits = fec::unpack(codeword);
    line_bits.resize(line_bits.size() + fec::tail_bits);
    return fec::convolve(line_bits);
}

encoded_frame encode_fch(const tone_mask& mask, const frame_control& control,
                         const tone_phases& syncp, const assumed::fch_variant& variant)
{
    encoded_frame frame;
    frame.preamble_phases = syncp;
    auto& stages = frame.stages;
    auto header = stages["fch_bits"] = pack_fch(mask.plan(), control, variant);
    if (variant.scrambled)
        fec::pn_sequence().scramble(header);
    stages["fch_scrambled"] = header;
    header.resize(header.size() + fec::tail_bits);
    stages["fch_coded"] = fec::convolve(header);
    stages["fch_interleaved"] = fch_interleaver(mask).spread(stages["fch_coded"]);
    frame.header_phases = map_fch(mask, stages["fch_interleaved"], syncp);
    return frame;
}

encoded_frame encode(const tone_mask& mask, const frame_control& control, const bytes& payload,
                     const tone_phases& syncp, const assumed::fch_variant& variant)
{
    auto frame = encode_fch(mask, control, syncp, variant);
    if (!control.has_payload())
        return frame;

    auto& stages = frame.stages;
    const payload_layout layout(mask, control);
    const auto spreader = payload_interleaver(mask, layout, control);
    const int data_bytes = layout.block_bytes() - control.parity_bytes();
    frame.payload = payload;
    frame.payload.resize(control.rs_blocks * data_bytes);
    for (int block = 0; block < control.rs_blocks; ++block) {
        const auto start = frame.payload.begin() + block * data_bytes;
        auto codeword = scramble_block(mask, {start, start + data_bytes}, block);
        fec::rs_encode(codeword, control.parity_bytes());
        const auto coded = convolve_block(codeword);
        extend(stages["rs_codeword"], fec::unpack(codeword));
        extend(stages["payload_coded"], coded);
        extend(stages["payload_interleaved"], spreader.spread(coded));
    }
    frame.payload_phases = map_payload(mask, control, layout, stages["payload_interleaved"], syncp,
                                       frame.header_phases.back());
    return frame;
}

tone_grid live_values(const tone_mask& mask, const encoded_frame& coded)
{
    tone_grid values(mask.live().size());
    for (const auto* part : {&coded.header_phases, &coded.payload_phases}) {
        for (const auto& phases : *part) {
            cfloat* value = values.add_symbol();
            for (int tone : mask.live())
                *value++ = phasor(phases[tone - mask.plan().first_tone]);
        }
    }
    return values;
}

} // namespace gr::nbplc::phy::g3
