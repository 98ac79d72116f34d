// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/send_guard.h>

#include "blocks/buffers.h"
#include "blocks/sender_note.h"
#include "blocks/side_judge.h"
#include "blocks/stream_tags.h"
#include "dsp/statistics.h"
#include "spec/checks.h"
#include "spec/rates.h"

#include <fmt/core.h>

#include <atomic>
#include <chrono>
#include <map>

namespace gr::nbplc
{
namespace
{

// A fault that comes and goes is logged again only after so much signal without it.
constexpr double forgetting_seconds = 30;
// The crests of a signal that clips are rarely further apart.
constexpr double clipping_hold_seconds = 2;
// A step into silence would be a click across the whole spectrum.
constexpr double muting_seconds = 2e-3;
// After a sender's note of another mask, its filters still ring with the old one.
constexpr double ringing_seconds = 0.1;
// A resampler rounds the place of each tag. Beyond that, this much is no crystal's error.
constexpr double tag_rounding_samples = 2, rate_tolerance = 1e-3;
constexpr std::size_t most_faults_kept = 100;
// The kinds of fault that are no rule's.
const std::string wrong_rate_kind = "rate", clipping_kind = "clipping";

std::string describe_breach(const rule_result& rule, const tone_mask& mask)
{
    auto text = fmt::format("the signal breaks the {} limit of {}", rule.id, mask.plan().name);
    if (rule.margin_db)
        text += fmt::format(" by {:.1f} dB", -*rule.margin_db);
    return rule.frequency_hz ? text + " at " + format_hz(*rule.frequency_hz) : text;
}

class send_guard_impl : public send_guard
{
public:
    send_guard_impl(double sample_rate, line_to_radio::sptr converter, const guard_options& options)
        : gr::sync_block("send_guard", gr::io_signature::make(1, 1, sizeof(float)),
                         gr::io_signature::make(1, 1, sizeof(float))),
          d_sample_rate(rate_up_to(sample_rate, highest_output_rate)),
          d_converter(std::move(converter)), d_senders_mask(options.assumed_mask),
          d_given_mask(options.mask), d_may_mute(options.mute),
          d_judge(sample_rate, [this](const check_result& result) { return hear(result); })
    {
        ensure(d_converter != nullptr, "a guard needs the converter that follows it");
        shorten_output_buffer(*this, sample_rate);
        listen_to_control(*this, [this](const pmt_fields& fields) {
            if (const auto mask = given_mask())
                set_mask(remasked(*mask, fields));
        });
    }

    void set_mask(const std::optional<tone_mask>& mask) override
    {
        if (mask)
            mask->plan().check_rate(d_sample_rate);
        const std::scoped_lock lock(d_mutex);
        d_given_mask = mask;
    }

    void set_mute(bool mute) override { d_may_mute = mute; }

    bool muted() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_may_mute && has_fault();
    }

    std::vector<std::string> faults() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_logged;
    }

    bool start() override
    {
        keep_long_output_buffer(*this);
        // What comes now does not follow on, and its tags are counted from 0 again.
        d_burst_arrived.reset();
        d_landmark.reset();
        if (d_signal_seconds > 0)
            d_judge.set_mask(d_judged_mask, ringing_seconds * d_sample_rate);
        d_judge.start();
        return true;
    }

    bool stop() override
    {
        d_judge.stop();
        return true;
    }

    int work(int count, gr_vector_const_void_star& input, gr_vector_void_star& output) override
    {
        const auto* volts = static_cast<const float*>(input[0]);
        count = read_notes(count);
        follow_mask();
        watch_crests(dsp::peak_of(volts, count), count);
        d_judge.offer(volts, count);
        pass_on(volts, count, static_cast<float*>(output[0]));
        return count;
    }

private:
    struct fault {
        bool present = false;
        double seen_at_seconds = -INFINITY;
    };

    /// One of the sender's samples, and where it arrived.
    struct landmark {
        double sent, arrived;
    };

    /// The caller holds the mutex.
    bool has_fault() const
    {
        return std::any_of(d_faults.begin(), d_faults.end(),
                           [](const auto& each) { return each.second.present; });
    }

    std::optional<tone_mask> given_mask() const
    {
        const std::scoped_lock lock(d_mutex);
        return d_given_mask;
    }

    /// Returns how many samples come before the next note.
    int read_notes(int count)
    {
        static const auto frame_key = pmt::mp("frame"), burst_key = pmt::mp("packet_len");
        get_tags_in_window(d_tags, 0, 0, count);
        std::stable_sort(d_tags.begin(), d_tags.end(), gr::tag_t::offset_compare);
        for (const auto& tag : d_tags) {
            if (pmt::eq(tag.key, burst_key))
                d_burst_arrived = tag.offset;
            // A filter's word counts for more than that of a sender ahead of it.
            const bool from_filter = pmt::eq(tag.key, stream_tags::shaped);
            if (!from_filter && (d_has_filter || !pmt::eq(tag.key, frame_key)))
                continue;
            if (tag.offset > nitems_read(0))
                return tag.offset - nitems_read(0);
            d_has_filter = from_filter;
            if (const auto note = sender_note::read(tag.value)) {
                d_senders_mask = note->mask;
                check_rate(*note, tag.offset);
            }
        }
        return count;
    }

    void check_rate(const sender_note& note, std::uint64_t arrived)
    {
        // Within a burst, since blocks in between may add silence or join several senders.
        if (!d_has_filter && d_burst_arrived)
            d_landmark = {double(note.burst_position), double(*d_burst_arrived)};
        const landmark now{double(note.position), double(arrived)};
        const auto before = std::exchange(d_landmark, now);
        if (!before || now.sent <= before->sent)
            return;
        const double sent = now.sent - before->sent, came = now.arrived - before->arrived;
        const double due = sent * d_sample_rate / note.sample_rate;
        if (std::abs(came - due) <= tag_rounding_samples + rate_tolerance * due)
            return clear(wrong_rate_kind);
        const double rate = note.sample_rate * came / sent, factor = d_sample_rate / rate;
        const auto& plan = note.mask.plan();
        raise(wrong_rate_kind,
              fmt::format("the signal was made for {}, but the radio sends {}, which puts {} at {} "
                          "to {}: give both the same sample rate",
                          format_rate(rate), format_rate(d_sample_rate), plan.name,
                          format_hz(factor * plan.first_hz()), format_hz(factor * plan.last_hz())));
    }

    void follow_mask()
    {
        const std::scoped_lock lock(d_mutex);
        const auto& mask = d_given_mask ? d_given_mask : d_senders_mask;
        if (mask == d_judged_mask)
            return;
        const double unsure_seconds =
            d_given_mask ? seconds_on_their_way(*this, d_sample_rate) : ringing_seconds;
        // Until a sender has spoken, the mask was only assumed.
        d_judge.set_mask(mask,
                         d_signal_seconds > ringing_seconds ? unsure_seconds * d_sample_rate : 0);
        d_judged_mask = mask;
        // Without a mask, no verdict will come to end a rule's fault.
        for (auto& [kind, each] : d_faults)
            each.present &= mask || kind == wrong_rate_kind || kind == clipping_kind;
    }

    void watch_crests(float peak_volts, int count)
    {
        if (peak_volts > 0)
            d_signal_seconds = d_signal_seconds + count / d_sample_rate;
        // A sideband's envelope clips a little before the volts themselves do.
        const auto clipped = d_converter->clipped();
        const bool envelope_clipped = std::exchange(d_clipped, clipped) != clipped;
        // Bursts come without the pauses between them, which only the clock shows.
        const auto now = std::chrono::steady_clock::now();
        const double seconds_since_clipping = std::max(
            std::exchange(d_seconds_unclipped, d_seconds_unclipped + count / d_sample_rate),
            std::chrono::duration<double>(now - d_clipped_at).count());
        if (peak_volts > d_converter->full_scale() || envelope_clipped) {
            d_seconds_unclipped = 0;
            d_clipped_at = now;
            raise(clipping_kind,
                  fmt::format("the signal clips: it reaches {:.3g} V, and full scale is {:.3g} V. "
                              "Lower the level, or raise the full scale",
                              std::max<double>(peak_volts,
                                               envelope_clipped ? d_converter->peak_volts() : 0),
                              d_converter->full_scale()));
        } else if (seconds_since_clipping > clipping_hold_seconds) {
            clear(clipping_kind);
        }
    }

    /// Runs in the judge's thread. Returns whether a fault stands.
    bool hear(const check_result& result)
    {
        std::map<std::string, const rule_result*> nearest;
        for (const auto& rule : result.rules) {
            auto*& known = nearest[rule.id];
            const auto rank = [](const rule_result& each) {
                return std::pair(each.result != outcome::fail,
                                 each.result == outcome::not_assessed
                                     ? INFINITY
                                     : each.margin_db.value_or(INFINITY));
            };
            if (!known || rank(rule) < rank(*known))
                known = &rule;
        }
        for (const auto& [id, rule] : nearest) {
            if (rule->result == outcome::fail)
                raise(id, describe_breach(*rule, *result.mask));
            else if (rule->result != outcome::inconclusive || rule->margin_db.value_or(-1) >= 0)
                clear(id);
        }
        const std::scoped_lock lock(d_mutex);
        for (auto& [kind, each] : d_faults)
            each.present &= kind == wrong_rate_kind || kind == clipping_kind || nearest.count(kind);
        return has_fault();
    }

    void raise(const std::string& kind, const std::string& text)
    {
        const std::scoped_lock lock(d_mutex);
        const auto before = std::exchange(d_faults[kind], {true, d_signal_seconds});
        if (before.present || d_signal_seconds < before.seen_at_seconds + forgetting_seconds)
            return;
        d_logger->error("{}{}", text, d_may_mute ? ". The radio is muted until that ends" : "");
        d_logged.push_back(text);
        if (d_logged.size() > most_faults_kept)
            d_logged.erase(d_logged.begin());
    }

    void clear(const std::string& kind)
    {
        const std::scoped_lock lock(d_mutex);
        d_faults[kind].present = false;
    }

    void pass_on(const float* volts, int count, float* out)
    {
        const float target = muted() ? 0 : 1;
        if (d_signal_seconds * d_sample_rate <= count) // Nothing has been sent that could click.
            d_gain = target;
        const float step = 1 / (muting_seconds * d_sample_rate);
        int n = 0;
        for (; n < count && d_gain != target; ++n) {
            d_gain = std::clamp(target, d_gain - step, d_gain + step);
            out[n] = d_gain * volts[n];
        }
        if (target > 0)
            std::copy(volts + n, volts + count, out + n);
        else
            std::fill(out + n, out + count, 0.0f);
    }

    const double d_sample_rate;
    const line_to_radio::sptr d_converter;
    std::vector<gr::tag_t> d_tags;
    std::optional<tone_mask> d_senders_mask, d_judged_mask;
    std::optional<std::uint64_t> d_burst_arrived;
    std::optional<landmark> d_landmark;
    bool d_has_filter = false;
    std::uint64_t d_clipped = 0;
    double d_seconds_unclipped = 0;
    std::chrono::steady_clock::time_point d_clipped_at;
    float d_gain = 1;

    mutable std::mutex d_mutex; // for what other threads reach
    std::optional<tone_mask> d_given_mask;
    std::map<std::string, fault> d_faults;
    std::vector<std::string> d_logged;
    std::atomic<double> d_signal_seconds{0};
    std::atomic<bool> d_may_mute;
    side_judge d_judge; // last, so that its thread ends first
};

} // namespace

send_guard::sptr send_guard::make(double sample_rate, line_to_radio::sptr converter,
                                  const guard_options& options)
{
    return gnuradio::make_block_sptr<send_guard_impl>(sample_rate, std::move(converter), options);
}

} // namespace gr::nbplc
