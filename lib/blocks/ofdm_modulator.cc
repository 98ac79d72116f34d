// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/ofdm_modulator.h>

#include "dsp/ofdm_synthesiser.h"

#include <algorithm>

namespace gr::nbplc
{
namespace
{

int guard_for(const band_plan& plan, int bits_per_tone)
{
    if (bits_per_tone < 0 || bits_per_tone > 4)
        throw std::invalid_argument("a tone carries 1 to 4 bits (0 for a header), not " +
                                    std::to_string(bits_per_tone));
    return bits_per_tone ? plan.ofdm.guard(bits_per_tone) : plan.ofdm.header_guard;
}

class ofdm_modulator_impl : public ofdm_modulator
{
public:
    ofdm_modulator_impl(const tone_mask& mask, int guard)
        : gr::sync_interpolator(
              "ofdm_modulator",
              gr::io_signature::make(1, 1, mask.plan().tone_count() * sizeof(gr_complex)),
              gr::io_signature::make(1, 1, sizeof(float)), mask.plan().ofdm.fft_size + guard),
          d_synthesiser(mask), d_guard(guard), d_symbol(interpolation() + mask.plan().ofdm.overlap)
    {
    }

    int work(int count, gr_vector_const_void_star& input, gr_vector_void_star& output) override
    {
        const auto* tones = static_cast<const gr_complex*>(input[0]);
        auto* out = static_cast<float*>(output[0]);
        const int period = interpolation();
        for (int done = 0; done < count; done += period) {
            std::copy(d_symbol.begin() + period, d_symbol.end(), d_symbol.begin()); // the last tail
            d_synthesiser.write_symbol(tones, d_guard, d_symbol.data());
            std::copy_n(d_symbol.begin(), period, out + done);
            tones += d_synthesiser.mask().plan().tone_count();
        }
        return count;
    }

private:
    dsp::ofdm_synthesiser d_synthesiser;
    int d_guard;
    std::vector<float> d_symbol;
};

} // namespace

ofdm_modulator::sptr ofdm_modulator::make(const tone_mask& mask, int bits_per_tone)
{
    return gnuradio::make_block_sptr<ofdm_modulator_impl>(mask,
                                                          guard_for(mask.plan(), bits_per_tone));
}

} // namespace gr::nbplc
