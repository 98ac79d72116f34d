// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prime/framer.h"

namespace gr::nbplc::phy::prime
{
namespace
{

std::vector<float> make_chirp(const band_plan& plan)
{
    const double amplitude = std::sqrt(plan.tone_count() * power_from_db(assumed::chirp_boost_db));
    std::vector<float> chirp(plan.ofdm.fft_size);
    for (std::size_t n = 0; n < chirp.size(); ++n)
        chirp[n] = amplitude * std::cos(chirp_phase(plan, n / plan.ofdm.sample_rate_hz));
    return chirp;
}

} // namespace

double chirp_phase(const band_plan& plan, double seconds)
{
    const double sweep_rate = (prime_chirp_stop_hz - prime_chirp_start_hz) * plan.spacing_hz();
    return 2 * pi * (prime_chirp_start_hz + sweep_rate * seconds / 2) * seconds;
}

std::vector<float> waveform(dsp::ofdm_synthesiser& synthesiser, const encoded_frame& frame)
{
    const auto& plan = synthesiser.mask().plan();
    static const auto chirp = make_chirp(plan);
    auto samples = chirp;
    dsp::tone_values values;
    for (const auto* part : {&frame.header_phases, &frame.payload_phases}) {
        for (const auto& symbol : *part) {
            to_values(symbol, 1, values);
            synthesiser.append_symbol(samples, values.data(), plan.ofdm.payload_guard);
        }
    }
    return samples;
}

} // namespace gr::nbplc::phy::prime
