#include "phy/ghnem/test_frame.h"

namespace gr::nbplc::phy::ghnem
{
namespace
{

constexpr int ces_symbols = 2;
// 48 bits at rate 1/2, 12 times over, 2 bits a tone.
constexpr int header_tone_values = 576;

cfloat constellation_point(unsigned bits, int bits_per_tone)
{
    switch (bits_per_tone) {
    case 1:
        return phasor(8 * bits);
    case 2:
        return phasor(2 + 4 * bits);
    case 3:
        return phasor(2 * bits);
    default:
        return cfloat(2.0f * (bits & 3) - 3, 2.0f * (bits >> 2) - 3) / std::sqrt(10.0f);
    }
}

} // namespace

int header_symbols(const tone_mask& mask)
{
    const int tones = mask.live().size();
    return ces_symbols + (header_tone_values + tones - 1) / tones;
}

tone_phases preamble_phases(const band_plan& plan)
{
    // A quadratic phase keeps the crest factor low. Rounded to QPSK.
    tone_phases phases(plan.tone_count());
    for (int c = 0; c < plan.tone_count(); ++c)
        phases[c] = (2 + 4 * std::lround(2.0 * c * c / plan.tone_count())) % phases_per_turn;
    return phases;
}

frame_values random_frame(const tone_mask& mask, int bits_per_tone, int payload_symbols,
                          frame_random& random)
{
    const auto s1 = preamble_phases(mask.plan());
    const auto random_symbol = [&](int bits) {
        // Each tone is turned by S1's quarter turns, or BPSK would line them all up.
        dsp::tone_values values(s1.size());
        for (std::size_t c = 0; c < s1.size(); ++c)
            values[c] = constellation_point(random.bits(bits), bits) * phasor(s1[c] - 2);
        return values;
    };
    frame_values frame;
    frame.header.resize(ces_symbols);
    to_values(s1, -1, frame.header[0]);
    to_values(s1, 1, frame.header[1]);
    while (int(frame.header.size()) < header_symbols(mask))
        frame.header.push_back(random_symbol(2));
    while (int(frame.payload.size()) < payload_symbols)
        frame.payload.push_back(random_symbol(bits_per_tone));
    return frame;
}

std::vector<float> waveform(dsp::ofdm_synthesiser& synthesiser, const frame_values& frame,
                            int bits_per_tone)
{
    const auto& plan = synthesiser.mask().plan();
    const int size = plan.ofdm.fft_size, overlap = plan.ofdm.overlap;
    dsp::tone_values s1;
    to_values(preamble_phases(plan), 1, s1);
    const float* period = synthesiser.period(s1.data());
    std::vector<float> repeats(overlap + s1_symbols * size);
    for (int n = 0; n < int(repeats.size()); ++n)
        repeats[n] = period[(n + size - overlap) % size];

    std::vector<float> samples;
    synthesiser.append_section(samples, repeats);
    dsp::tone_values s2;
    to_values(preamble_phases(plan), -1, s2);
    synthesiser.append_symbol(samples, s2.data(), 0);
    for (const auto& symbol : frame.header)
        synthesiser.append_symbol(samples, symbol.data(), plan.ofdm.header_guard);
    for (const auto& symbol : frame.payload)
        synthesiser.append_symbol(samples, symbol.data(), plan.ofdm.guard(bits_per_tone));
    return samples;
}

} // namespace gr::nbplc::phy::ghnem
