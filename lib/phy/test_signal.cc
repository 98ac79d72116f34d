#include "phy/test_signal.h"

#include "phy/g3/waveform.h"
#include "phy/ghnem/test_frame.h"
#include "phy/prime/waveform.h"

namespace gr::nbplc::phy
{
namespace
{

// What the FL field can count.
int g3_longest_payload(const band_plan& plan) { return plan.fch_bits() == 33 ? 252 : 511; }

} // namespace

test_signal::test_signal(const tone_mask& mask, const modulation& scheme, std::uint32_t seed)
    : d_synthesiser(mask), d_scheme(scheme), d_seed(seed)
{
}

int test_signal::longest_payload_symbols() const
{
    switch (mask().plan().family) {
    case family::g3:
        return g3_longest_payload(mask().plan());
    case family::prime:
        return prime::most_payload_symbols;
    default:
        return ghnem::most_payload_symbols;
    }
}

std::size_t test_signal::frame_samples(int payload_symbols) const
{
    const auto& ofdm = mask().plan().ofdm;
    const int header_period = ofdm.fft_size + ofdm.header_guard;
    const std::size_t samples = ofdm.preamble_symbols * ofdm.fft_size +
                                payload_symbols * ofdm.symbol_period(d_scheme.bits_per_tone);
    switch (mask().plan().family) {
    case family::g3:
        return samples + (*mask().fch_symbols() + (d_scheme.differential ? 0 : 2)) * header_period;
    case family::prime:
        return samples + prime::header_symbols * header_period;
    default:
        return samples + ghnem::header_symbols(mask()) * header_period + ofdm.overlap;
    }
}

// Random steps and random phases are alike on the line, so one routine serves both mappings.
std::vector<tone_phases> test_signal::random_symbols(int count, int bits_per_tone,
                                                     tone_phases reference,
                                                     frame_random& random) const
{
    std::vector<tone_phases> symbols(count, reference);
    for (auto& symbol : symbols)
        for (auto& phase : symbol)
            phase += random.bits(bits_per_tone) * (phases_per_turn >> bits_per_tone);
    return symbols;
}

std::vector<float> test_signal::frame(std::uint64_t number, int payload_symbols)
{
    frame_random random(d_seed, number);
    const auto& plan = mask().plan();
    const int bits = d_scheme.bits_per_tone;
    if (plan.family == family::ghnem)
        return ghnem::waveform(d_synthesiser,
                               ghnem::random_frame(mask(), bits, payload_symbols, random), bits);
    if (plan.family == family::g3) {
        const auto syncp = g3::syncp_phases(plan);
        return g3::waveform(d_synthesiser, syncp,
                            {random_symbols(*mask().fch_symbols(), 1, syncp, random),
                             random_symbols(payload_symbols, bits, syncp, random),
                             !d_scheme.differential});
    }
    const tone_phases zero(plan.tone_count());
    auto symbols = random_symbols(prime::header_symbols, 1, zero, random);
    for (auto& symbol : random_symbols(payload_symbols, bits, zero, random))
        symbols.push_back(std::move(symbol));
    return prime::waveform(d_synthesiser, symbols);
}

} // namespace gr::nbplc::phy
