// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ghnem/test_frame.h"

#include "fec/scrambler.h"
#include "phy/families.h"

#include <stdexcept>

namespace gr::nbplc::phy::ghnem
{
namespace
{

constexpr int most_payload_symbols = 252;
// About as long as G.9902's header is said to be.
constexpr int header_tone_values = 576;
constexpr int crc_bits = 16;
constexpr unsigned crc16_polynomial = 0x1021;

unsigned identity_crc(const fec::bits& packed)
{
    return fec::crc(packed, identity_bits - crc_bits, crc_bits, crc16_polynomial, 0xffff);
}

fec::bits pack_identity(const frame_identity& identity)
{
    fec::bits packed;
    fec::append_field(packed, identity.seed, 32);
    fec::append_field(packed, identity.number, 16);
    fec::append_field(packed, identity.bits_per_tone - 1, 2);
    fec::append_field(packed, identity.payload_symbols, 8);
    fec::append_field(packed, identity_crc(packed), crc_bits);
    return packed;
}

/// S1 lies on the diagonals, so these put every constellation in its usual place on the line.
cfloat relative_point(unsigned bits, int bits_per_tone)
{
    if (bits_per_tone < 4)
        return phasor(bits * (phases_per_turn >> bits_per_tone) - (bits_per_tone == 1 ? 2 : 0));
    return cfloat(2.0f * (bits & 3) - 3, 2.0f * (bits >> 2) - 3) / std::sqrt(10.0f) * phasor(-2);
}

std::vector<dsp::tone_values> header_values(const tone_mask& mask, const frame_identity& identity)
{
    const auto packed = pack_identity(identity);
    fec::pn_sequence scrambler;
    std::size_t sent = 0;
    const auto next_sign = [&] {
        return packed[sent++ % packed.size()] ^ scrambler.next() ? -1 : 1;
    };
    std::vector<dsp::tone_values> symbols(header_symbols(mask),
                                          dsp::tone_values(mask.plan().tone_count()));
    for (auto& symbol : symbols) {
        for (int tone : mask.live()) {
            const float in_phase = next_sign(), quadrature = next_sign();
            symbol[tone - mask.plan().first_tone] =
                cfloat(in_phase, quadrature) * std::sqrt(0.5f) * phasor(-2);
        }
    }
    return symbols;
}

std::vector<float> waveform(dsp::ofdm_synthesiser& synthesiser, const frame_identity& identity)
{
    const auto& plan = synthesiser.mask().plan();
    const int size = plan.ofdm.fft_size, overlap = plan.ofdm.overlap;
    const auto s1 = s1_values(plan);
    const float* period = synthesiser.period(s1.data());
    std::vector<float> repeats(overlap + s1_symbols * size);
    for (int n = 0; n < int(repeats.size()); ++n)
        repeats[n] = period[(n + size - overlap) % size];

    std::vector<float> samples;
    synthesiser.append_section(samples, repeats);
    const auto append = [&](dsp::tone_values values, int guard_interval) {
        for (std::size_t c = 0; c < s1.size(); ++c)
            values[c] *= s1[c];
        synthesiser.append_symbol(samples, values.data(), guard_interval);
    };
    for (float sign : {-1, -1, 1}) // S2, then the channel estimation symbols
        append(dsp::tone_values(s1.size(), sign), plan.ofdm.header_guard);
    for (const auto& symbol : header_values(synthesiser.mask(), identity))
        append(symbol, plan.ofdm.header_guard);
    for (const auto& symbol : payload_values(plan, identity))
        append(symbol, plan.ofdm.guard(identity.bits_per_tone));
    return samples;
}

class test_framer : public framer
{
public:
    test_framer(const tone_mask& mask, const frame_options& options)
        : d_mask(mask), d_scheme(find_modulation(mask.plan(), options.modulation))
    {
    }

    std::size_t smallest_size() const override { return 4; }
    std::size_t largest_size() const override { return most_payload_symbols; }

    std::size_t frame_samples(std::size_t size) const override
    {
        return ghnem::frame_samples(d_mask, d_scheme.bits_per_tone, size);
    }

    void validate(const bytes&) const override { refuse(); }
    encoded_frame encode(const bytes&) const override { refuse(); }
    line_frame frame(dsp::ofdm_synthesiser&, const bytes&) const override { refuse(); }

    line_frame random_frame(dsp::ofdm_synthesiser& synthesiser, std::size_t size,
                            std::uint32_t seed, std::uint64_t number) const override
    {
        const frame_identity identity{seed, std::uint16_t(number), d_scheme.bits_per_tone,
                                      int(size)};
        return {waveform(synthesiser, identity), d_scheme, int(size), {}};
    }

private:
    [[noreturn]] void refuse() const
    {
        throw std::invalid_argument(frame_caveat(d_mask.plan()) + ": it carries no payload");
    }

    tone_mask d_mask;
    modulation d_scheme;
};

} // namespace

// A quadratic phase keeps the crest factor low. Rounded to QPSK.
dsp::tone_values s1_values(const band_plan& plan)
{
    dsp::tone_values values(plan.tone_count());
    for (int c = 0; c < plan.tone_count(); ++c)
        values[c] = phasor(2 + 4 * std::lround(2.0 * c * c / plan.tone_count()));
    return values;
}

std::optional<frame_identity> unpack_identity(const fec::bits& packed)
{
    fec::field_reader reader(packed);
    frame_identity identity;
    identity.seed = reader.take(32);
    identity.number = reader.take(16);
    identity.bits_per_tone = reader.take(2) + 1;
    identity.payload_symbols = reader.take(8);
    if (reader.take(crc_bits) != identity_crc(packed) || identity.payload_symbols < 2)
        return std::nullopt;
    return identity;
}

int header_symbols(const tone_mask& mask)
{
    const int tones = mask.live().size();
    return (header_tone_values + tones - 1) / tones;
}

std::vector<dsp::tone_values> payload_values(const band_plan& plan, const frame_identity& identity)
{
    const int bits = identity.bits_per_tone;
    std::array<cfloat, 16> points;
    for (int word = 0; word < 1 << bits; ++word)
        points[word] = relative_point(word, bits);
    frame_random random(identity.seed, identity.number);
    std::vector<dsp::tone_values> symbols(identity.payload_symbols,
                                          dsp::tone_values(plan.tone_count()));
    for (auto& symbol : symbols)
        for (auto& value : symbol)
            value = points[random.bits(bits)];
    return symbols;
}

std::size_t frame_samples(const tone_mask& mask, int bits_per_tone, int payload_symbols)
{
    const auto& ofdm = mask.plan().ofdm;
    return ofdm.overlap +
           (ofdm.preamble_symbols + ces_symbols + header_symbols(mask)) * ofdm.fft_size +
           payload_symbols * ofdm.symbol_period(bits_per_tone);
}

std::unique_ptr<framer> make_framer(const tone_mask& mask, const frame_options& options)
{
    return std::make_unique<test_framer>(mask, options);
}

} // namespace gr::nbplc::phy::ghnem
