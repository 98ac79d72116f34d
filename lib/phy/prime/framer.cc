// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prime/framer.h"

#include "fec/convolutional.h"
#include "phy/families.h"
#include "spec/checks.h"

namespace gr::nbplc::phy::prime
{
namespace
{

// What the first byte of an MPDU can hold.
constexpr std::uint8_t first_byte_mask = 0x3f;

fec::bits interleave(const fec::bits& data, const std::vector<int>& places)
{
    fec::bits moved(data.size());
    for (std::size_t start = 0; start < data.size(); start += places.size())
        for (std::size_t k = 0; k < places.size(); ++k)
            moved[start + places[k]] = data[start + k];
    return moved;
}

/// Each tone's phase is a step from that of the tone below it.
std::vector<tone_phases> map_symbols(const tone_mask& mask, const fec::bits& data, int count,
                                     int bits_per_tone, bool in_header, fec::pn_sequence& pilots)
{
    fec::field_reader reader(data);
    std::vector<tone_phases> symbols(count, tone_phases(tones));
    const bool pilots_are_references = assumed::pilots_are_references(mask);
    const int sign = mask.has_variant(variant::steps_negated) ? -1 : 1;
    for (auto& phases : symbols) {
        for (int c = 0; c < tones; ++c) {
            if (is_pilot(c, in_header)) {
                phases[c] = pilots.next() * half_turn;
                continue;
            }
            const int step = gray_phase(reader.take(bits_per_tone), bits_per_tone);
            const int before = reference_tone(c, in_header, pilots_are_references);
            phases[c] = (phases[before] + sign * step + phases_per_turn) % phases_per_turn;
        }
    }
    return symbols;
}

class prime_framer : public framer
{
public:
    prime_framer(const tone_mask& mask, const frame_options& options)
        : d_mask(mask), d_plan(mask.plan()), d_scheme(find_modulation(d_plan, options.modulation))
    {
        d_header.bits_per_tone = d_scheme.bits_per_tone;
        d_header.coded = options.fec;
        d_header.len = most_payload_symbols;
    }

    std::size_t smallest_size() const override { return header_bytes; }
    std::size_t largest_size() const override { return d_header.mpdu_bytes(); }

    std::size_t frame_samples(std::size_t size) const override
    {
        return prime::frame_samples(d_plan, header_for(size).len);
    }

    void validate(const bytes& payload) const override
    {
        ensure(payload.size() >= header_bytes,
               "a PRIME payload has at least the {} bytes that travel in the header, not {}",
               header_bytes, payload.size());
        ensure(payload.size() <= largest_size(),
               "a payload of {} bytes is too long for {} {} on prime: the largest that "
               "fits is {} bytes",
               payload.size(), d_header.coded ? "coded" : "uncoded", d_scheme.name, largest_size());
        ensure(payload[0] <= first_byte_mask,
               "PRIME does not send a payload's first two bits, so its first byte must "
               "be 00 to 3f in hex, not {:02x}",
               payload[0]);
    }

    encoded_frame encode(const bytes& payload) const override
    {
        validate(payload);
        return prime::encode(d_mask, header_for(payload.size()), payload);
    }

    line_frame frame(dsp::ofdm_synthesiser& synthesiser, const bytes& payload) const override
    {
        const auto coded = encode(payload);
        return {on_the_line(d_mask, waveform(synthesiser, coded)), d_scheme,
                int(coded.payload_phases.size()), payload};
    }

    line_frame random_frame(dsp::ofdm_synthesiser& synthesiser, std::size_t size,
                            std::uint32_t seed, std::uint64_t number) const override
    {
        auto payload = frame_random(seed, number).bytes(size);
        payload[0] &= first_byte_mask;
        return frame(synthesiser, payload);
    }

private:
    header header_for(std::size_t size) const
    {
        auto fields = d_header;
        fields.fit(size);
        return fields;
    }

    tone_mask d_mask;
    const band_plan& d_plan;
    modulation d_scheme;
    header d_header; // of the longest frame
};

} // namespace

encoded_frame encode_header(const tone_mask& mask, const header& fields)
{
    encoded_frame frame;
    auto& stages = frame.stages;
    stages["header_bits"] = pack_header(mask, fields);
    auto line_bits = stages["header_coded"] =
        in_generator_order(mask, fec::convolve(stages["header_bits"]));
    fec::pn_sequence().scramble(line_bits);
    stages["header_scrambled"] = line_bits;
    line_bits = stages["header_interleaved"] = interleave(line_bits, header_interleaving(mask));
    fec::pn_sequence pilots;
    frame.header_phases = map_symbols(mask, line_bits, header_symbols, 1, true, pilots);
    return frame;
}

encoded_frame encode(const tone_mask& mask, header fields, const bytes& mpdu)
{
    fields.mac_h.assign(mpdu.begin(), mpdu.begin() + header_bytes);
    auto frame = encode_header(mask, fields);
    frame.payload = mpdu;
    auto& stages = frame.stages;
    bytes rest(mpdu.begin() + header_bytes, mpdu.end());
    rest.resize(fields.len * fields.bytes_per_symbol());
    auto line_bits = stages["payload_bits"] = fec::unpack(rest);
    if (fields.coded)
        line_bits = stages["payload_coded"] = in_generator_order(mask, fec::convolve(line_bits));
    if (!mask.has_variant(variant::payload_unscrambled))
        payload_scrambler(mask).scramble(line_bits);
    stages["payload_scrambled"] = line_bits;
    line_bits = stages["payload_interleaved"] =
        interleave(line_bits, payload_interleaving(mask, fields));
    fec::pn_sequence pilots(assumed::pilot_sequence_runs_on_into_payload(mask)
                                ? header_symbols * prime_header_pilots
                                : 0);
    frame.payload_phases =
        map_symbols(mask, line_bits, fields.len, fields.bits_per_tone, false, pilots);
    return frame;
}

std::unique_ptr<framer> make_framer(const tone_mask& mask, const frame_options& options)
{
    return std::make_unique<prime_framer>(mask, options);
}

} // namespace gr::nbplc::phy::prime
