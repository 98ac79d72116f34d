// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal_level.h"

#include "dsp/ofdm_synthesiser.h"
#include "spec/units.h"

#include <fmt/core.h>

#include <numeric>
#include <stdexcept>

namespace gr::nbplc::dsp
{

double level_volts(double level_dbuv)
{
    constexpr double lowest_dbuv = -20, highest_dbuv = 180;
    if (!(level_dbuv >= lowest_dbuv && level_dbuv <= highest_dbuv))
        throw std::invalid_argument(fmt::format("the level must be from {} to {} dBuV, not {}",
                                                lowest_dbuv, highest_dbuv, level_dbuv));
    return volts_from_dbuv(level_dbuv);
}

// Tones with random phases add in power, so each is sent alone through taper and filter.
double symbol_power(const tone_mask& mask, int guard_interval, convolver* filter)
{
    const auto& plan = mask.plan();
    ofdm_synthesiser synthesiser(mask);
    double energy = 0;
    for (int tone : mask.live()) {
        for (cfloat phase : {cfloat(1, 0), cfloat(0, 1)}) {
            tone_values tones(plan.tone_count());
            tones[tone - plan.first_tone] = phase;
            std::vector<float> symbol;
            synthesiser.append_symbol(symbol, tones.data(), guard_interval);
            if (filter)
                symbol = filter->convolve(symbol);
            energy += std::inner_product(symbol.begin(), symbol.end(), symbol.begin(), 0.0) / 2;
        }
    }
    return energy / (plan.ofdm.fft_size + guard_interval);
}

} // namespace gr::nbplc::dsp
