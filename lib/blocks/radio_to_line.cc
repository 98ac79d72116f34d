#include <gnuradio/nbplc/radio_to_line.h>

#include "blocks/gap_tags.h"
#include "blocks/stream_end.h"
#include "dsp/sideband_receiver.h"
#include "spec/rates.h"

#include <utility>

namespace gr::nbplc
{
namespace
{

// Of the sample rate: how far a radio's decimating filters are flat in real mode.
constexpr double real_mode_share = 0.4;
constexpr float largest_sample = 1e15f;
constexpr long receiving_buffer_items = 1 << 20;

class radio_to_line_impl : public radio_to_line
{
public:
    radio_to_line_impl(double sample_rate, const radio_input_options& options)
        : gr::block("radio_to_line", gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    gr::io_signature::make(1, 1, sizeof(float))),
          d_sample_rate(rate_up_to(sample_rate, highest_output_rate)), d_options(options)
    {
        if (!(options.volts_per_unit > 0 && std::isfinite(options.volts_per_unit)))
            throw std::invalid_argument("the scale must be a positive number of volts");
        if (options.sideband)
            d_receiver.emplace(sample_rate, options.centre_hz, options.top_hz,
                               options.volts_per_unit);
        set_tag_propagation_policy(TPP_DONT);
        // Rides out the time that a verdict takes, so that the radio does not overflow.
        set_min_output_buffer(0, receiving_buffer_items);
    }

    double line_rate() const override
    {
        return d_receiver ? d_receiver->output_rate() : d_sample_rate;
    }
    double start_seconds() const override { return d_receiver ? d_receiver->start_seconds() : 0; }

    frequency_range span() const override
    {
        return d_receiver ? d_receiver->span()
                          : frequency_range{
                                0, std::min(d_options.top_hz, real_mode_share * d_sample_rate)};
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_ready.size() || (!d_ended && input_exhausted(*this)) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override
    {
        if (!d_ready.size() && available[0]) {
            get_tags_in_window(d_tags, 0, 0, available[0]);
            feed_with_gaps(*this, static_cast<const gr_complex*>(input[0]), available[0],
                           nitems_read(0), d_tags);
            consume_each(available[0]);
        } else if (input_exhausted(*this) && !std::exchange(d_ended, true) && d_receiver) {
            d_receiver->flush(d_ready);
        }
        const auto count = std::min<std::size_t>(room, d_ready.size());
        std::copy_n(d_ready.data(), count, static_cast<float*>(output[0]));
        d_ready.drop(count);
        return count;
    }

    void feed(const gr_complex* samples, std::size_t count)
    {
        const auto* parts = reinterpret_cast<const float*>(samples);
        const float clip_level =
            std::min<float>(d_options.clip_level.value_or(INFINITY), largest_sample);
        int suspect = 0;
        const float suspect_level = clip_level * (d_options.clip_envelope ? 0.7f : 1);
        for (std::size_t n = 0; n < 2 * count; ++n)
            suspect |= !(std::abs(parts[n]) < suspect_level);
        if (!suspect)
            return convert(samples, count);

        const auto usable = [](gr_complex z) {
            return std::abs(z.real()) < largest_sample && std::abs(z.imag()) < largest_sample;
        };
        for (const auto* const end = samples + count; samples < end;) {
            const auto* fault = std::find_if_not(samples, end, usable);
            if (std::any_of(samples, fault, [&](gr_complex z) {
                    if (d_options.clip_envelope)
                        return std::norm(z) >= clip_level * clip_level;
                    return std::abs(z.real()) >= clip_level ||
                           (d_receiver && std::abs(z.imag()) >= clip_level);
                }))
                note_clipping();
            convert(samples, fault - samples);
            if (fault != end)
                note_gap();
            samples = std::find_if(fault, end, usable);
        }
    }

    void note_gap()
    {
        if (d_receiver)
            d_receiver->flush(d_ready);
        tag_next(stream_tags::rx_rate(), pmt::from_double(line_rate()));
    }

    void note_clipping() { d_clipping = true; }

private:
    void tag_next(const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        add_item_tag(0, nitems_written(0) + d_ready.size(), key, value);
    }

    void convert(const gr_complex* samples, std::size_t count)
    {
        const auto before = d_ready.size();
        if (d_receiver)
            d_receiver->process(samples, count, d_ready);
        else
            std::transform(
                samples, samples + count, d_ready.extend(count),
                [gain = float(d_options.volts_per_unit)](gr_complex z) { return gain * z.real(); });
        // The clipped samples lie between here and the end of the filter's block, so all that they
        // may touch is marked, in case an interval ends in between.
        if (d_clipping)
            d_clipped_until =
                nitems_written(0) + d_ready.size() + (d_receiver ? d_receiver->block_outputs() : 0);
        if (const auto first = nitems_written(0) + before;
            first < d_clipped_until && d_ready.size() > before)
            for (auto offset : {first, first + (d_ready.size() - before) - 1})
                add_item_tag(0, offset, stream_tags::clipped(), pmt::PMT_T);
        d_clipping = false;
    }

    const double d_sample_rate;
    const radio_input_options d_options;
    std::optional<dsp::sideband_receiver> d_receiver;
    dsp::sample_queue<float> d_ready;
    std::vector<gr::tag_t> d_tags;
    std::uint64_t d_clipped_until = 0;
    bool d_clipping = false, d_ended = false;
};

} // namespace

radio_to_line::sptr radio_to_line::make(double sample_rate, const radio_input_options& options)
{
    return gnuradio::make_block_sptr<radio_to_line_impl>(sample_rate, options);
}

} // namespace gr::nbplc
