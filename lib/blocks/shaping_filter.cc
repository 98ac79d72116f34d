// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/shaping_filter.h>

#include "blocks/sender_note.h"
#include "blocks/stream_end.h"
#include "blocks/stream_tags.h"
#include "dsp/convolver.h"
#include "dsp/filter_design.h"
#include "spec/rates.h"

#include <atomic>
#include <utility>

namespace gr::nbplc
{
namespace
{

// Two notes tell a sink the rate, so the second comes soon. Then the gap doubles up to this.
constexpr double longest_note_gap_seconds = 1;
constexpr std::uint64_t first_note_gap = 1024;

class shaping_filter_impl : public shaping_filter
{
public:
    shaping_filter_impl(const tone_mask& mask, double sample_rate)
        : gr::block("shaping_filter", gr::io_signature::make(1, 1, sizeof(float)),
                    gr::io_signature::make(1, 1, sizeof(float))),
          d_sample_rate(rate_for_band(mask.plan(), sample_rate, highest_output_rate)),
          d_mask(*this, mask, sample_rate, [](const tone_mask&) {}), d_in_use(mask)
    {
        // The scheduler would lose the tags of the last samples, which come out in the tail.
        set_tag_propagation_policy(TPP_DONT);
        start_filter();
    }

    void set_mask(const tone_mask& mask) override { d_mask.set(mask); }
    tone_mask mask() const override { return d_mask.latest(); }
    int delay() const override { return d_delay; }

    bool start() override
    {
        d_ready.clear();
        d_tail.clear();
        d_filtered = 0;
        d_ended = false;
        start_filter();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_ready.size() || (!d_ended && input_exhausted(*this)) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override
    {
        if (!d_ready.size() && available[0]) {
            if (const auto mask = d_mask.take_change()) {
                ring_out();
                d_in_use = *mask;
                start_filter();
            }
            d_input.append(static_cast<const float*>(input[0]), available[0]);
            delay_tags(available[0]);
            consume_each(available[0]);
            filter(false);
        } else if (input_exhausted(*this) && !std::exchange(d_ended, true)) {
            ring_out();
            d_ready.append(d_tail.data(), d_tail.size());
        }
        const auto count = std::min<std::size_t>(room, d_ready.size());
        d_ready.take(static_cast<float*>(output[0]), count);
        add_notes(nitems_written(0) + count);
        return count;
    }

private:
    void start_filter()
    {
        d_filter.emplace(dsp::shaping_taps(d_in_use, d_sample_rate));
        d_delay = d_filter->taps() / 2;
        d_input.clear();
        d_input.extend(d_filter->taps() - 1);
        d_next_note = d_filtered;
    }

    void delay_tags(int count)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, count);
        for (auto& tag : tags) {
            // What a source says of its samples holds for the filter's first output too.
            if (tag.key != stream_tags::input)
                tag.offset += d_delay;
            add_item_tag(0, tag);
        }
    }

    /// Adds what is left of an earlier filter's tail.
    void filter(bool flush)
    {
        dsp::sample_queue<float> fresh;
        d_filter->process(d_input, fresh, flush);
        auto* out = d_ready.extend(fresh.size());
        std::copy_n(fresh.data(), fresh.size(), out);
        const auto overlap = std::min(fresh.size(), d_tail.size());
        std::transform(out, out + overlap, d_tail.begin(), out, std::plus());
        d_tail.erase(d_tail.begin(), d_tail.begin() + overlap);
        d_filtered += fresh.size();
    }

    /// Gives an output for every input so far, and keeps the rest of their response as the tail.
    void ring_out()
    {
        filter(true);
        dsp::sample_queue<float> rest;
        d_input.extend(d_filter->taps() - 1);
        d_filter->process(d_input, rest, true);
        d_tail.resize(std::max(d_tail.size(), rest.size()));
        std::transform(rest.data(), rest.data() + rest.size(), d_tail.begin(), d_tail.begin(),
                       std::plus());
    }

    void add_notes(std::uint64_t end)
    {
        while (d_next_note < end) {
            const sender_note note{d_in_use, d_sample_rate, d_next_note, d_next_note};
            add_item_tag(0, d_next_note, stream_tags::shaped, note.value());
            d_next_note += std::clamp<std::uint64_t>(d_next_note, first_note_gap,
                                                     longest_note_gap_seconds * d_sample_rate);
        }
    }

    const double d_sample_rate;
    changing_mask d_mask;
    tone_mask d_in_use;
    std::optional<dsp::convolver> d_filter;
    std::atomic<int> d_delay{0};
    dsp::sample_queue<float> d_input, d_ready;
    std::vector<float> d_tail;
    std::uint64_t d_filtered = 0, d_next_note = 0;
    bool d_ended = false;
};

} // namespace

shaping_filter::sptr shaping_filter::make(const tone_mask& mask, double sample_rate)
{
    return gnuradio::make_block_sptr<shaping_filter_impl>(mask, sample_rate);
}

} // namespace gr::nbplc
