// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/radio_to_line.h>

#include "blocks/buffers.h"
#include "blocks/control.h"
#include "blocks/stream_end.h"
#include "blocks/stream_tags.h"
#include "blocks/unheard_watch.h"
#include "spec/checks.h"
#include "spec/rates.h"
#include "tuning/retuner.h"

#include <mutex>
#include <tuple>
#include <utility>

namespace gr::nbplc
{
namespace
{

// Of the sample rate: how far a radio's decimating filters are flat in real mode.
constexpr double real_mode_share = 0.4;
constexpr float largest_sample = 1e15f;
constexpr long receiving_buffer_items = 1 << 20;
// A driver rounds a rate or a tuning by less than this.
constexpr double tagged_rate_share = 1e-4, tagged_tuning_hz = 10;

/// Whether the change is a break. Another mask of the same plan changes only what is sought.
bool moves_the_samples(const radio_input_options& before, const radio_input_options& after)
{
    const auto conversion = [](const radio_input_options& each) {
        const auto* sought = each.mask && each.max_offset_hz > 0 ? &each.mask->plan() : nullptr;
        return std::tuple(each.sideband, each.centre_hz, each.top_hz, each.volts_per_unit,
                          each.max_offset_hz, sought);
    };
    return conversion(before) != conversion(after);
}

class radio_to_line_impl : public radio_to_line
{
public:
    radio_to_line_impl(double sample_rate, const radio_input_options& options)
        : gr::block("radio_to_line", gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    gr::io_signature::make(1, 1, sizeof(float))),
          d_sample_rate(rate_up_to(sample_rate, highest_output_rate)),
          d_first_offset_hz(options.offset_hz), d_options(options),
          d_receiver(receiver_for(options)),
          d_line_rate(d_receiver ? d_receiver->output_rate() : d_sample_rate),
          d_unheard(sample_rate, [this](const std::string& text) { d_logger->warn("{}", text); })
    {
        set_tag_propagation_policy(TPP_DONT);
        // Rides out the time that a verdict takes, so that the radio does not overflow.
        set_min_output_buffer(0, receiving_buffer_items);
        listen_to_control(*this, [this](const pmt_fields& fields) {
            if (const auto mask = this->options().mask)
                set_mask(remasked(*mask, fields));
        });
    }

    void set_mask(const tone_mask& mask) override
    {
        auto wanted = options();
        if (wanted.mask == mask)
            return;
        wanted.mask = mask;
        set_options(wanted);
    }

    radio_input_options options() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_options;
    }

    void set_options(const radio_input_options& wanted) override
    {
        auto changed = wanted;
        changed.line_rate = d_line_rate;
        // The crystals' error outlasts a change of tuning.
        changed.offset_hz = changed.max_offset_hz > 0 ? frequency_offset_hz() : std::nullopt;
        auto receiver = receiver_for(changed);
        const std::scoped_lock lock(d_mutex);
        if (moves_the_samples(d_options, changed)) {
            // What the old one holds is dropped, since the radio may have been retuned first.
            d_changed = true;
            d_receiver = std::move(receiver);
        } else if (d_receiver && changed.mask != d_options.mask) {
            d_receiver->search_as(std::move(*receiver));
        }
        if (changed.tune_hz != d_options.tune_hz)
            d_tuning_doubted_at.reset();
        d_options = changed;
    }

    std::optional<double> frequency_offset_hz() const override { return options().offset_hz; }
    double line_rate() const override { return d_line_rate; }

    double start_seconds() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_receiver ? d_receiver->start_seconds() : 0;
    }

    std::string why_unheard(const std::vector<gr_complex>& samples) const override
    {
        const auto present = options();
        return present.max_offset_hz > 0 ? nbplc::why_unheard(samples, d_sample_rate, present).text
                                         : "";
    }

    frequency_range span() const override
    {
        const std::scoped_lock lock(d_mutex);
        return current_span();
    }

    bool start() override
    {
        keep_long_output_buffer(*this);
        const std::scoped_lock lock(d_mutex);
        // After the end of one input comes another, which may be from other radios.
        if (d_ended)
            d_options.offset_hz = d_first_offset_hz;
        d_changed &= d_has_run && !d_ended;
        d_ended = false;
        if (std::exchange(d_has_run, true))
            d_receiver = receiver_for(d_options);
        d_ready.clear();
        d_upstream.clear();
        d_clipped_until = d_receiver_started_at = 0;
        d_facts_told = d_tuning_told = false;
        d_tagged_hz.reset();
        d_tuning_doubted_at.reset();
        d_unheard.forget();
        return true;
    }

    bool stop() override
    {
        d_unheard.wait();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_ready.size() || (!d_ended && input_exhausted(*this)) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override
    {
        const std::scoped_lock lock(d_mutex);
        if (!d_ready.size() && available[0]) {
            if (std::exchange(d_changed, false))
                start_new_tuning();
            get_tags_in_window(d_tags, 0, 0, available[0]);
            compare_radios_tags();
            feed_with_tags(*this, static_cast<const gr_complex*>(input[0]), available[0],
                           nitems_read(0), d_tags);
            consume_each(available[0]);
        } else if (input_exhausted(*this) && !std::exchange(d_ended, true)) {
            flush();
        }
        const auto count = std::min<std::size_t>(room, d_ready.size());
        d_ready.take(static_cast<float*>(output[0]), count);
        return count;
    }

    void feed(const gr_complex* samples, std::size_t count)
    {
        if (!d_facts_told)
            tag_facts();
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
        flush();
        tag_next(stream_tags::rx_rate, pmt::from_double(line_rate()));
    }

    void note_clipping() { d_clipping = true; }
    void note_tuning(const tuning_tag&) {}

    void note_input(const gr::tag_t& tag, float sample)
    {
        d_upstream.note(tag, sample);
        d_facts_told = false;
    }

    void note_break(double unsure_seconds)
    {
        flush();
        tag_next(stream_tags::stream_break, pmt::from_double(unsure_seconds));
    }

private:
    std::unique_ptr<tuning::retuner> receiver_for(const radio_input_options& options) const
    {
        ensure(options.volts_per_unit > 0 && std::isfinite(options.volts_per_unit),
               "the scale must be a positive number of volts");
        ensure(std::isfinite(options.offset_hz.value_or(0)), "the offset must be a number");
        if (options.sideband)
            return std::make_unique<tuning::retuner>(d_sample_rate, options);
        const bool same_rate = options.line_rate.value_or(d_sample_rate) == d_sample_rate;
        ensure(options.max_offset_hz == 0 && same_rate,
               "without a sideband there is no offset to search for, and the rate stays as it is");
        return nullptr;
    }

    /// A driver may substitute a rate, and a radio may be retuned without this block.
    void compare_radios_tags()
    {
        std::vector<gr::tag_t> breaks;
        for (const auto& tag : d_tags) {
            if (!pmt::is_real(tag.value))
                continue;
            const double value = pmt::to_double(tag.value);
            if (tag.key == stream_tags::rx_rate) {
                compare_rate(value);
            } else if (tag.key == stream_tags::rx_freq) {
                if (std::exchange(d_tagged_hz, value).value_or(value) != value) {
                    breaks.push_back(tag);
                    breaks.back().key = stream_tags::stream_break;
                    breaks.back().value = pmt::from_double(0);
                }
                d_tuning_doubted_at = tag.offset;
            }
        }
        d_tags.insert(d_tags.end(), breaks.begin(), breaks.end());
        // A slider retunes the radio and this block in either order, so a change is given time.
        const auto since = d_tuning_doubted_at;
        if (since && (!*since || nitems_read(0) > *since + longest_way_seconds * d_sample_rate)) {
            d_tuning_doubted_at.reset();
            compare_tuning(*d_tagged_hz);
        }
    }

    void compare_rate(double rate)
    {
        if (std::exchange(d_tagged_rate, rate) != rate &&
            std::abs(rate / d_sample_rate - 1) > tagged_rate_share)
            d_logger->warn("the radio's rx_rate tag says {}, but this block is set to {}: give "
                           "both the same rate, unless a resampler lies between them",
                           format_rate(rate), format_rate(d_sample_rate));
    }

    void compare_tuning(double hz)
    {
        if (std::exchange(d_compared_hz, hz) != hz &&
            std::abs(hz - d_options.tune_hz.value_or(hz)) > tagged_tuning_hz)
            d_logger->warn("the radio's rx_freq tag says {:.0f} Hz, but this block is set to "
                           "{:.0f} Hz: give both the same tuning, unless a block between them "
                           "shifts the signal",
                           hz, *d_options.tune_hz);
    }

    frequency_range current_span() const
    {
        if (d_receiver)
            return d_receiver->span();
        return {0, std::min(d_options.top_hz, real_mode_share * d_sample_rate)};
    }

    std::uint64_t next_position() { return nitems_written(0) + d_ready.size(); }

    void tag_next(const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        add_item_tag(0, next_position(), key, value, alias_pmt());
    }

    /// What is known of the radio's samples, as far as it holds for the line's.
    void tag_facts()
    {
        auto facts = d_upstream.facts(d_sample_rate).value_or(input_facts{});
        facts.sample_rate = d_line_rate;
        facts.span = current_span();
        facts.flat_to_hz = facts.span->stop_hz;
        facts.max_offset_hz = d_options.max_offset_hz;
        facts.period = 0;
        d_is_recorded = facts.recorded;
        // Samples that have a full scale have been through a converter.
        if (std::exchange(facts.full_scale, std::nullopt))
            facts.computed = false;
        // Its time is that of one sample, which lies before a retuning.
        if (d_receiver_started_at)
            facts.start_time.reset();
        tag_next(stream_tags::input, facts.to_pmt());
        d_facts_told = true;
        if (!std::exchange(d_tuning_told, true))
            tag_tuning(next_position(), 0);
    }

    void tag_tuning(std::uint64_t position, double power)
    {
        if (!d_options.mask)
            return;
        const bool searching = d_options.max_offset_hz > 0;
        const tuning_tag tag{current_span(), d_options.max_offset_hz,
                             searching ? d_options.offset_hz : std::nullopt, power};
        add_item_tag(0, position, stream_tags::tuning, tag.value());
    }

    void tag_shifts()
    {
        for (const auto& each : std::exchange(d_receiver->shifts(), {})) {
            d_options.offset_hz = each.offset_hz;
            d_unheard.hear_frame();
            tag_tuning(d_receiver_started_at + each.position, each.power);
        }
    }

    void flush()
    {
        if (!d_receiver)
            return;
        const auto first = next_position();
        d_receiver->flush(d_ready);
        tag_shifts();
        tag_clipping(first);
    }

    void start_new_tuning()
    {
        d_receiver_started_at = next_position();
        d_tuning_told = false;
        d_unheard.forget();
        tag_facts();
        // The radio itself is retuned at about the same time, but its samples are on their way.
        // This tag comes last, since a File Meta Sink shows only which was the last.
        const double unsure_seconds = items_waiting(*this) / d_sample_rate + longest_way_seconds;
        tag_next(stream_tags::stream_break, pmt::from_double(unsure_seconds));
    }

    /// Marks the outputs from `first` on, as far as clipped samples may have touched them.
    void tag_clipping(std::uint64_t first)
    {
        if (first < d_clipped_until && first < next_position())
            for (auto offset : {first, next_position() - 1})
                add_item_tag(0, offset, stream_tags::clipped, pmt::PMT_T);
    }

    void convert(const gr_complex* samples, std::size_t count)
    {
        const auto first = next_position();
        if (d_receiver) {
            d_receiver->process(samples, count, d_ready);
            tag_shifts();
            // A recording is searched for one plan after another, most of them in vain.
            if (d_options.max_offset_hz > 0 && !d_is_recorded)
                d_unheard.feed(samples, count, d_options);
        } else {
            std::transform(
                samples, samples + count, d_ready.extend(count),
                [gain = float(d_options.volts_per_unit)](gr_complex z) { return gain * z.real(); });
        }
        // The clipped samples lie between here and the end of what is held back, so all that they
        // may touch is marked, in case an interval ends in between.
        if (d_clipping)
            d_clipped_until = next_position() + (d_receiver ? d_receiver->outputs_pending() : 0);
        tag_clipping(first);
        d_clipping = false;
    }

    const double d_sample_rate;
    const std::optional<double> d_first_offset_hz;
    mutable std::mutex d_mutex;
    radio_input_options d_options; // with the latest offset
    std::unique_ptr<tuning::retuner> d_receiver;
    const double d_line_rate;
    dsp::sample_queue<float> d_ready;
    std::vector<gr::tag_t> d_tags;
    input_tags d_upstream;
    std::uint64_t d_clipped_until = 0, d_receiver_started_at = 0;
    bool d_clipping = false, d_changed = false, d_facts_told = false, d_tuning_told = false;
    bool d_has_run = false, d_ended = false, d_is_recorded = false;
    std::optional<double> d_tagged_rate, d_tagged_hz, d_compared_hz;
    std::optional<std::uint64_t> d_tuning_doubted_at; // the sample of a tag not yet compared
    unheard_watch d_unheard;
};

} // namespace

radio_to_line::sptr radio_to_line::make(double sample_rate, const radio_input_options& options)
{
    return gnuradio::make_block_sptr<radio_to_line_impl>(sample_rate, options);
}

} // namespace gr::nbplc
