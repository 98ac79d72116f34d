// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/termination.h>

#include "dsp/convolver.h"
#include "spec/checks.h"
#include "spec/rates.h"

namespace gr::nbplc
{
namespace
{

// Many times the slowest time constant that a network has with a real transmitter.
constexpr double response_seconds = 4e-3;
// Room for the ringing that cutting the response off at half the sample rate makes.
constexpr int lead_samples = 64;
constexpr double exact_share = 0.45;

/// The divider's response is sampled in frequency. A bilinear filter would bend it near the top.
std::vector<float> divider_taps(const test_network& network, double sample_rate, double ohms,
                                double henries, bool at_port)
{
    ensure(ohms > 0 && ohms < 1e6 && henries >= 0 && henries < 1,
           "the source needs a positive resistance, and an inductance from 0 to 1 H");
    dsp::real_ifft transform(
        dsp::next_power_of_two(std::max(response_seconds * sample_rate, 16.0 * lead_samples)));
    const int size = transform.size();
    for (int bin = 0; bin <= size / 2; ++bin) {
        const double share = double(bin) / size, hz = share * sample_rate;
        const auto load = network.impedance(hz);
        const double fade = std::pow(
            std::cos(pi / 2 * std::max(0.0, share - exact_share) / (0.5 - exact_share)), 2);
        const auto divider = load / (load + std::complex(ohms, 2 * pi * hz * henries));
        transform.in()[bin] =
            dsp::cfloat(divider * std::polar(fade / size / (at_port ? network.lines : 1),
                                             -2 * pi * share * lead_samples));
    }
    transform.execute();
    return {transform.out(), transform.out() + size};
}

class termination_impl : public termination
{
public:
    explicit termination_impl(const std::vector<float>& taps)
        : gr::sync_block("termination", gr::io_signature::make(1, 1, sizeof(float)),
                         gr::io_signature::make(1, 1, sizeof(float))),
          d_filter(taps)
    {
    }

    int delay() const override { return lead_samples; }

    int work(int count, gr_vector_const_void_star& input, gr_vector_void_star& output) override
    {
        d_filter.apply(static_cast<const float*>(input[0]), count, static_cast<float*>(output[0]));
        return count;
    }

private:
    dsp::stream_filter d_filter;
};

} // namespace

termination::sptr termination::make(const std::string& network, double sample_rate,
                                    double source_ohms, double source_henries, bool at_port)
{
    return gnuradio::make_block_sptr<termination_impl>(
        divider_taps(find_network(network), rate_up_to(sample_rate, highest_output_rate),
                     source_ohms, source_henries, at_port));
}

} // namespace gr::nbplc
