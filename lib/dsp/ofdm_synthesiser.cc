// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/ofdm_synthesiser.h"

#include "spec/checks.h"
#include "spec/units.h"

#include <algorithm>
#include <numeric>

namespace gr::nbplc::dsp
{

ofdm_synthesiser::ofdm_synthesiser(const tone_mask& mask)
    : d_mask(mask), d_ifft(mask.plan().ofdm.fft_size), d_rise(mask.plan().ofdm.overlap)
{
    // G3 tabulates a raised cosine from zero; that its tail is this reversed is recalled. G.hnem
    // leaves the shape to the vendor: half a sample later, rise and tail sum to one.
    const double start = mask.plan().family == family::g3 ? 0 : 0.5;
    for (std::size_t n = 0; n < d_rise.size(); ++n)
        d_rise[n] = (1 - std::cos(pi * (n + start) / d_rise.size())) / 2;
}

const float* ofdm_synthesiser::period(const cfloat* tones)
{
    d_ifft.clear_input();
    const int first = d_mask.plan().first_tone;
    cfloat* bins = d_ifft.in();
    for (int tone : d_mask.live())
        bins[tone] = 0.5f * tones[tone - first];
    d_ifft.execute();
    return d_ifft.out();
}

void ofdm_synthesiser::write_symbol(const cfloat* tones, int guard_interval, float* out)
{
    const float* body = period(tones);
    const int size = d_ifft.size(), overlap = d_rise.size(), prefix = guard_interval + overlap;
    for (int n = 0; n < overlap; ++n)
        out[n] += d_rise[n] * body[size - prefix + n];
    std::copy_n(body + size - guard_interval, guard_interval, out + overlap);
    std::copy_n(body, size, out + prefix);
    for (int n = 0; n < overlap; ++n)
        out[prefix + size - 1 - n] *= d_rise[n];
}

void ofdm_synthesiser::append_symbol(std::vector<float>& frame, const cfloat* tones,
                                     int guard_interval)
{
    write_symbol(tones, guard_interval,
                 make_room(frame, guard_interval + d_rise.size() + d_ifft.size()));
}

void ofdm_synthesiser::append_section(std::vector<float>& frame,
                                      const std::vector<float>& section) const
{
    float* out = make_room(frame, section.size());
    for (std::size_t n = 0; n < section.size(); ++n) {
        const auto from_end = std::min(n, section.size() - 1 - n);
        out[n] += section[n] * (from_end < d_rise.size() ? d_rise[from_end] : 1);
    }
}

float* ofdm_synthesiser::make_room(std::vector<float>& frame, std::size_t length) const
{
    const auto start = frame.empty() ? 0 : frame.size() - d_rise.size();
    frame.resize(start + length);
    return frame.data() + start;
}

double level_volts(double level_dbuv)
{
    constexpr double lowest_dbuv = -20, highest_dbuv = 180;
    ensure(level_dbuv >= lowest_dbuv && level_dbuv <= highest_dbuv,
           "the level must be from {} to {} dBuV, not {}", lowest_dbuv, highest_dbuv, level_dbuv);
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
