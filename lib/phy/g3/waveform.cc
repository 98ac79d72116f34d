// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/g3/waveform.h"

namespace gr::nbplc::phy::g3
{

tone_phases syncp_phases(const band_plan& plan)
{
    switch (plan.region) {
    case region::cenelec_a:
        return {2, 1,  0, 15, 14, 12, 10, 7, 3, 15, 11, 6, 1, 11, 5, 14, 7, 15,
                7, 15, 6, 13, 2,  8,  13, 2, 6, 10, 13, 0, 2, 3,  5, 6,  7, 7};
    case region::cenelec_bcd:
        return {2, 1, 15, 13, 10, 5, 15, 8, 0, 7, 13, 2, 5, 7, 9, 10};
    case region::arib:
        return {2,  1,  1, 0,  15, 14, 13, 11, 9,  6, 3,  0, 12, 9, 4, 0,  12, 6,
                1,  12, 6, 15, 9,  2,  11, 4,  12, 4, 12, 3, 10, 1, 7, 14, 3,  9,
                15, 3,  8, 13, 1,  4,  8,  11, 14, 1, 3,  4, 6,  7, 8, 9,  10, 10};
    default:
        return {2,  1,  1,  0, 0,  15, 14, 12, 11, 9,  7,  4, 1,  15, 12, 9,  5,  1,
                14, 10, 5,  0, 12, 6,  1,  12, 6,  0,  10, 3, 13, 6,  15, 7,  0,  8,
                0,  8,  15, 6, 14, 4,  11, 2,  8,  14, 3,  9, 15, 3,  8,  13, 1,  5,
                9,  13, 1,  4, 7,  10, 13, 15, 1,  3,  4,  5, 7,  7,  8,  9,  10, 10};
    }
}

std::vector<float> waveform(dsp::ofdm_synthesiser& synthesiser, const tone_phases& syncp,
                            const encoded_frame& frame, bool coherent)
{
    const auto& ofdm = synthesiser.mask().plan().ofdm;
    dsp::tone_values values;
    to_values(syncp, preamble_amplitude, values);
    const float* period = synthesiser.period(values.data());
    std::vector<float> preamble(ofdm.preamble_symbols * ofdm.fft_size);
    for (int symbol = 0, n = 0; n < int(preamble.size()); ++symbol)
        for (int i = 0; i < ofdm.fft_size && n < int(preamble.size()); ++i)
            preamble[n++] = symbol < syncp_symbols ? period[i] : -period[i];

    std::vector<float> samples;
    samples.reserve(preamble.size() +
                    (frame.header_phases.size() + 2 + frame.payload_phases.size()) *
                        ofdm.symbol_period(1));
    synthesiser.append_section(samples, preamble);
    const auto append = [&](const tone_phases& phases, float amplitude) {
        to_values(phases, amplitude, values);
        synthesiser.append_symbol(samples, values.data(), ofdm.payload_guard);
    };
    for (const auto& symbol : frame.header_phases)
        append(symbol, 1);
    if (coherent) {
        append(syncp, -preamble_amplitude);
        append(syncp, preamble_amplitude);
    }
    for (const auto& symbol : frame.payload_phases)
        append(symbol, 1);
    return samples;
}

} // namespace gr::nbplc::phy::g3
