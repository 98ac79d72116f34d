// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/line_to_radio.h>

#include "blocks/buffers.h"
#include "blocks/stream_end.h"
#include "blocks/stream_tags.h"
#include "dsp/convolver.h"
#include "dsp/filter_design.h"
#include "dsp/oscillator.h"
#include "dsp/quantiser.h"
#include "spec/checks.h"
#include "spec/rates.h"

#include <atomic>
#include <chrono>
#include <thread>

#include <volk/volk.h>

namespace gr::nbplc
{
namespace
{

// The other sideband is this far down from here up; the lowest tone of any plan is 34 kHz.
constexpr double lowest_hz = 25e3, other_sideband_db = 90;
constexpr double sending_buffer_items = 1 << 19, sending_buffer_seconds = 0.1;
// A radio takes a moment to start, and holds the stream back until then.
constexpr double starting_seconds = 0.1;
// A radio's crystal is good to some 20 ppm, and the computer's own may be off as well.
constexpr double most_drift = 100e-6;
// Dropped samples are waited out in pieces of this length, so that a burst does not wait for long.
constexpr double dropping_seconds = 4e-3;
// Far beyond any driver's buffer. It keeps a slip from filling the memory with zeros.
constexpr std::uint64_t most_buffer_samples = 1 << 24;

std::size_t item_size(const std::string& format)
{
    if (format == "fc32")
        return sizeof(gr_complex);
    ensure(format == "sc8" || format == "sc16" || format == "f32",
           "the format is sc8, sc16, fc32 or f32, not '{}'", format);
    return format == "sc8" ? 2 : 4;
}

class line_to_radio_impl : public line_to_radio
{
public:
    line_to_radio_impl(double sample_rate, const radio_output_options& options)
        : gr::block("line_to_radio", gr::io_signature::make(1, 1, sizeof(float)),
                    gr::io_signature::make(1, 1, item_size(options.format))),
          d_sample_rate(rate_up_to(sample_rate, highest_output_rate)), d_options(options)
    {
        set_full_scale(options.full_scale_volts);
        set_centre(options.centre_hz);
        ensure(!options.sideband || options.format != "f32",
               "a sideband needs complex samples: sc8, sc16 or fc32");
        ensure(options.buffer_samples <= most_buffer_samples,
               "a sink's buffer holds up to {} samples", most_buffer_samples);
        if (options.sideband)
            d_hilbert.emplace(dsp::hilbert_filter(
                sample_rate, std::min(2 * lowest_hz, sample_rate / 50), other_sideband_db));
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(
            0, std::min(sending_buffer_items, sending_buffer_seconds * sample_rate) + 1);
    }

    bool start() override
    {
        keep_long_output_buffer(*this);
        d_i.clear();
        d_q.clear();
        start_stretch();
        d_zeros_due = d_options.leading_zeros;
        d_burst_left = 0;
        d_ended = false;
        excuse_pause();
        return true;
    }

    double full_scale() const override { return d_full_scale; }

    void set_full_scale(double volts) override
    {
        ensure(volts > 1e-12 && volts < 1e12, "full scale must be a positive number of volts");
        d_full_scale = volts;
    }

    void set_centre(double hz) override
    {
        ensure(hz == 0 || d_options.sideband, "only a sideband can be moved to another centre");
        ensure(std::abs(hz) <= d_sample_rate,
               "at {} the centre must lie within {} of the line's 0 Hz", format_rate(d_sample_rate),
               format_hz(d_sample_rate));
        d_line_centre_hz = hz;
    }

    std::uint64_t clipped() const override { return d_clipped; }
    double peak_volts() const override { return d_peak; }
    std::uint64_t underruns() const override { return d_underruns; }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_zeros_due || d_q.size() || (!d_ended && input_exhausted(*this)) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override
    {
        if (!d_zeros_due && !d_q.size()) {
            if (available[0])
                take(static_cast<const float*>(input[0]), available[0]);
            else if (!d_ended && input_exhausted(*this))
                end_stream();
        }
        const bool zeros = d_zeros_due && (!d_ended || !d_q.size());
        const auto count = std::min<std::uint64_t>(room, zeros ? d_zeros_due : d_q.size());
        std::fill_n(static_cast<char*>(output[0]), count * item_size(d_options.format), 0);
        if (zeros)
            d_zeros_due -= count;
        else
            give(output[0], count);
        if (d_options.bursts && d_options.buffer_samples)
            tag_buffers(count);
        if (!d_options.bursts && count) {
            const auto now = std::chrono::steady_clock::now().time_since_epoch();
            d_lead.give(count / d_sample_rate, std::chrono::duration<double>(now).count());
            d_underruns = d_earlier_underruns + d_lead.underruns();
        }
        return count;
    }

private:
    /// A stretch is filtered on its own: one burst, or the whole of an unbroken stream.
    void start_stretch()
    {
        d_unfiltered.clear();
        if (d_hilbert)
            d_unfiltered.extend(d_hilbert->taps() / 2);
    }

    void end_stretch()
    {
        if (d_hilbert) {
            d_unfiltered.extend(d_hilbert->taps() / 2);
            d_hilbert->process(d_unfiltered, d_q, true);
        }
        start_stretch();
    }

    void end_stream()
    {
        end_stretch();
        d_ended = true;
        d_zeros_due = d_options.trailing_zeros;
        d_zeros_due += zeros_to_fill_buffer(next_position() + d_zeros_due);
    }

    void end_burst()
    {
        end_stretch();
        const auto zeros = zeros_to_fill_buffer(next_position());
        d_i.extend(zeros);
        d_q.extend(zeros);
    }

    /// The time in which nothing was to be sent is no underrun.
    void excuse_pause()
    {
        d_earlier_underruns = d_underruns;
        d_lead = {};
        d_has_paused = false;
    }

    /// Where the next input will come out.
    std::uint64_t next_position() { return nitems_written(0) + d_i.size(); }

    std::uint64_t zeros_to_fill_buffer(std::uint64_t position) const
    {
        const auto size = d_options.buffer_samples;
        return size ? (size - position % size) % size : 0;
    }

    /// Among the next so many outputs.
    void tag_buffers(std::uint64_t count)
    {
        const auto first = nitems_written(0), size = d_options.buffer_samples;
        for (auto at = first + zeros_to_fill_buffer(first); at < first + count; at += size)
            add_item_tag(0, at, d_length_key, pmt::from_long(size));
    }

    void warn_of_untagged(const float* samples, std::uint64_t count)
    {
        const bool is_harmless =
            d_options.bursts_only
                ? std::all_of(samples, samples + count, [](float volts) { return volts == 0; })
                : d_options.buffer_samples > 0;
        if (!is_harmless && !std::exchange(d_has_warned, true))
            d_logger->warn("some samples lie outside the tagged bursts, and {}: say that the input "
                           "is not bursts, or send bursts only",
                           d_options.bursts_only ? "are not sent"
                                                 : "a sink that reads the tags drops them");
    }

    /// Nothing else would hold back a sender of endless silence.
    void drop(std::uint64_t count)
    {
        count = std::min<std::uint64_t>(count, dropping_seconds * d_sample_rate + 1);
        consume_each(count);
        std::this_thread::sleep_for(std::chrono::duration<double>(count / d_sample_rate));
    }

    void take(const float* samples, std::uint64_t count)
    {
        if (d_has_paused)
            excuse_pause();
        if (d_options.bursts) {
            get_tags_in_window(d_tags, 0, 0, 1, d_length_key);
            if (!d_tags.empty() && pmt::is_integer(d_tags[0].value)) {
                d_burst_left = std::max(0L, pmt::to_long(d_tags[0].value));
                if (!d_options.buffer_samples)
                    add_item_tag(0, next_position(), d_length_key, d_tags[0].value);
            }
            get_tags_in_window(d_tags, 0, 1, count, d_length_key);
            for (const auto& tag : d_tags)
                count = std::min(count, tag.offset - nitems_read(0));
            count = d_burst_left ? std::min(count, d_burst_left) : count;
            if (!d_burst_left) {
                warn_of_untagged(samples, count);
                if (d_options.bursts_only)
                    return drop(count);
            }
        } else {
            get_tags_in_window(d_tags, 0, 0, count, stream_tags::pause);
            for (const auto& tag : d_tags)
                count = std::min(count, tag.offset - nitems_read(0) + 1);
            d_has_paused = !d_tags.empty();
        }
        d_i.append(samples, count);
        if (d_hilbert) {
            d_unfiltered.append(samples, count);
            d_hilbert->process(d_unfiltered, d_q);
        } else {
            d_q.extend(count);
        }
        if (d_has_paused || (d_burst_left && !(d_burst_left -= count)))
            end_burst();
        consume_each(count);
    }

    template <typename Sample>
    void give_pairs(const float* i, const float* q, Sample* out, std::size_t count)
    {
        d_i_quantiser.convert(i, count, out, 2);
        if (d_hilbert)
            d_q_quantiser.convert(q, count, out + 1, 2);
    }

    /// The next samples, moved to the centre.
    std::pair<const float*, const float*> centred(std::size_t count)
    {
        if (const double hz = d_line_centre_hz; hz != d_oscillator_hz) {
            d_oscillator_hz = hz;
            if (!d_oscillator)
                d_oscillator.emplace();
            d_oscillator->set_frequency(-hz / d_sample_rate);
        }
        if (!d_oscillator)
            return {d_i.data(), d_q.data()};
        d_unmoved.resize(count);
        d_moved.resize(count);
        d_moved_parts.resize(2 * count);
        volk_32f_x2_interleave_32fc(d_unmoved.data(), d_i.data(), d_q.data(), count);
        d_oscillator->shift(d_unmoved.data(), count, d_moved.data());
        float *i = d_moved_parts.data(), *q = i + count;
        volk_32fc_deinterleave_32f_x2(i, q, d_moved.data(), count);
        return {i, q};
    }

    void give(void* out, std::size_t count)
    {
        d_i_quantiser.set_full_scale(d_full_scale);
        d_q_quantiser.set_full_scale(d_full_scale);
        const auto [i, q] = centred(count);
        if (d_options.format == "sc8")
            give_pairs(i, q, static_cast<std::int8_t*>(out), count);
        else if (d_options.format == "sc16")
            give_pairs(i, q, static_cast<std::int16_t*>(out), count);
        else if (d_options.format == "fc32")
            give_pairs(i, q, static_cast<float*>(out), count);
        else
            d_i_quantiser.convert(i, count, static_cast<float*>(out), 1);
        if (d_hilbert)
            survey_envelope(i, q, count);
        d_i.drop(count);
        d_q.drop(count);
        d_clipped = d_i_quantiser.clipped() + d_q_quantiser.clipped() + d_envelopes_over;
        d_peak = std::max(d_i_quantiser.peak(), std::sqrt(d_envelope_power));
    }

    // A radio that shifts the frequency digitally turns the envelope into I and into Q.
    void survey_envelope(const float* i, const float* q, std::size_t count)
    {
        const float most = d_full_scale * d_full_scale;
        float peak = d_envelope_power;
        unsigned over = 0;
#pragma omp simd reduction(max : peak) reduction(+ : over)
        for (std::size_t n = 0; n < count; ++n) {
            const float i_power = i[n] * i[n], q_power = q[n] * q[n], power = i_power + q_power;
            peak = power > peak ? power : peak;
            // The quantisers count the rest.
            over += (power > most) & (i_power <= most) & (q_power <= most);
        }
        d_envelope_power = peak;
        d_envelopes_over += over;
    }

    const pmt::pmt_t d_length_key = pmt::mp("packet_len");
    const double d_sample_rate;
    const radio_output_options d_options;
    std::optional<dsp::convolver> d_hilbert;
    dsp::sample_queue<float> d_unfiltered, d_i, d_q;
    std::optional<dsp::oscillator> d_oscillator; // once the centre has left 0 Hz
    double d_oscillator_hz = 0;
    std::vector<gr_complex> d_unmoved, d_moved;
    std::vector<float> d_moved_parts;
    dsp::quantiser d_i_quantiser, d_q_quantiser;
    std::vector<gr::tag_t> d_tags;
    std::uint64_t d_zeros_due = 0, d_burst_left = 0, d_envelopes_over = 0, d_earlier_underruns = 0;
    float d_envelope_power = 0;
    bool d_ended = false, d_has_paused = false, d_has_warned = false;
    lead_meter d_lead;
    std::atomic<std::uint64_t> d_clipped{0}, d_underruns{0};
    std::atomic<double> d_peak{0}, d_full_scale{1}, d_line_centre_hz{0};
};

} // namespace

void lead_meter::give(double seconds, double now)
{
    d_drift += most_drift * (now - d_given_at);
    // A radio cannot have played more than it was given.
    if (now > d_runs_out_at + d_drift) {
        d_underruns += d_given > starting_seconds;
        d_runs_out_at = now;
        d_drift = 0;
    }
    d_given += seconds;
    d_given_at = now;
    d_runs_out_at += seconds;
    // A slow crystal makes the lead seem to shrink. So much is made up for, but never so much that
    // the lead would be more than the buffers have ever held: that would hide underruns.
    const double without_drift = d_runs_out_at - now;
    d_longest = std::max(d_longest, without_drift);
    d_drift = std::min(d_drift, d_longest - without_drift);
}

line_to_radio::sptr line_to_radio::make(double sample_rate, const radio_output_options& options)
{
    return gnuradio::make_block_sptr<line_to_radio_impl>(sample_rate, options);
}

} // namespace gr::nbplc
