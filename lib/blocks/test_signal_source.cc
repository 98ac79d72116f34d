#include <gnuradio/nbplc/test_signal_source.h>

#include "dsp/burst_shaper.h"
#include "phy/test_signal.h"

#include <algorithm>

namespace gr::nbplc
{
namespace
{

constexpr auto unlimited = std::numeric_limits<std::uint64_t>::max();

class test_signal_source_impl : public test_signal_source
{
public:
    test_signal_source_impl(const tone_mask& mask, const output_options& output,
                            const modulation& scheme, double seconds, std::uint64_t frames,
                            std::uint32_t seed)
        : gr::sync_block("test_signal_source", gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(1, 1, sizeof(float))),
          d_scheme(scheme), d_signal(mask, scheme, seed), d_shaper(mask, output),
          d_frame_limit(frames ? frames : unlimited)
    {
        if (!(seconds >= 0 && seconds < 1e9))
            throw std::invalid_argument("the length must be a positive number of seconds");
        if (seconds > 0)
            d_samples_left = std::llround(seconds * sample_rate());
        if (burst_length(1) > d_samples_left)
            throw std::invalid_argument(format_seconds(seconds) +
                                        " is too short: the shortest frame takes " +
                                        format_seconds(burst_length(1) / sample_rate()));
    }

    double sample_rate() const override { return d_shaper.sample_rate(); }

    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& output) override
    {
        auto* out = static_cast<float*>(output[0]);
        if (!d_shaper.remaining() && (d_frames == d_frame_limit || !d_samples_left))
            return WORK_DONE;
        std::size_t count = std::min<std::uint64_t>(room, d_samples_left);
        if (d_shaper.remaining() || start_frame())
            count = d_shaper.drain(out, count);
        else
            std::fill_n(out, count, 0.0f);
        d_samples_left -= count;
        return count;
    }

private:
    std::size_t burst_length(int payload_symbols) const
    {
        return d_shaper.burst_length(d_signal.frame_samples(payload_symbols));
    }

    bool start_frame()
    {
        int symbols = d_signal.longest_payload_symbols();
        while (symbols && burst_length(symbols) > d_samples_left)
            --symbols;
        if (!symbols)
            return false;
        const auto frame = d_signal.frame(d_frames++, symbols);
        d_shaper.load(frame, d_scheme.bits_per_tone);

        auto facts = pmt::make_dict();
        facts = pmt::dict_add(facts, pmt::mp("samples"),
                              pmt::from_long(d_shaper.frame_length(frame.size())));
        facts = pmt::dict_add(facts, pmt::mp("modulation"), pmt::mp(d_scheme.name));
        facts = pmt::dict_add(facts, pmt::mp("payload_symbols"), pmt::from_long(symbols));
        add_item_tag(0, nitems_written(0), pmt::mp("packet_len"),
                     pmt::from_long(d_shaper.remaining()));
        add_item_tag(0, nitems_written(0) + d_shaper.frame_offset(), pmt::mp("frame"), facts);
        return true;
    }

    modulation d_scheme;
    phy::test_signal d_signal;
    dsp::burst_shaper d_shaper;
    std::uint64_t d_frame_limit, d_frames = 0, d_samples_left = unlimited;
};

} // namespace

test_signal_source::sptr test_signal_source::make(const tone_mask& mask,
                                                  const output_options& output,
                                                  const std::string& modulation, double seconds,
                                                  std::uint64_t frames, std::uint32_t seed)
{
    return gnuradio::make_block_sptr<test_signal_source_impl>(
        mask, output, find_modulation(mask.plan(), modulation), seconds, frames, seed);
}

} // namespace gr::nbplc
