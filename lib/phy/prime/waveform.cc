// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prime/framer.h"

namespace gr::nbplc::phy::prime
{

double chirp_phase(const band_plan& plan, double seconds)
{
    const double sweep_rate = (prime_chirp_stop_hz - prime_chirp_start_hz) * plan.spacing_hz();
    return 2 * pi * (prime_chirp_start_hz + sweep_rate * seconds / 2) * seconds;
}

std::vector<float> chirp(const tone_mask& mask)
{
    const auto& plan = mask.plan();
    const double power = plan.tone_count() * power_from_db(assumed::chirp_boost_db(mask));
    const double lag = mask.has_variant(variant::sine_chirp) ? pi / 2 : 0;
    std::vector<float> samples(plan.ofdm.fft_size);
    for (std::size_t n = 0; n < samples.size(); ++n)
        samples[n] =
            std::sqrt(power) * std::cos(chirp_phase(plan, n / plan.ofdm.sample_rate_hz) - lag);
    return samples;
}

std::vector<float> waveform(dsp::ofdm_synthesiser& synthesiser, const encoded_frame& frame)
{
    const auto& plan = synthesiser.mask().plan();
    auto samples = chirp(synthesiser.mask());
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
