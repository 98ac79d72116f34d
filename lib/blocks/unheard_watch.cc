// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/unheard_watch.h"

namespace gr::nbplc
{
namespace
{

// Holds one whole frame of a stream of the longest, which take up to 0.2 s each.
constexpr double unheard_excerpt_seconds = 0.45;
// Keeps an excerpt to 48 MB, and is whole at a HackRF's 12 MS/s.
constexpr double most_unheard_samples = 6e6;
// Chosen: soon enough for someone who waits, and then seldom enough to cost little.
constexpr double first_look_seconds = 3, later_look_seconds = 15;
// Chosen: longer than the pauses of a link in use, which so costs nothing to watch.
constexpr double silence_before_watching_seconds = 3;

} // namespace

unheard_watch::unheard_watch(double sample_rate, std::function<void(const std::string&)> tell)
    : d_sample_rate(sample_rate),
      d_excerpt_samples(
          std::clamp(unheard_excerpt_seconds * sample_rate, 1.0, most_unheard_samples)),
      d_tell(std::move(tell))
{
}

void unheard_watch::feed(const gr_complex* samples, std::size_t count,
                         const radio_input_options& options)
{
    d_seconds += count / d_sample_rate;
    if (d_seconds < 0)
        return;
    for (const auto* const end = samples + count; samples < end;) {
        const auto taken =
            std::min<std::size_t>(end - samples, d_excerpt_samples - d_filling.size());
        d_filling.reserve(d_excerpt_samples);
        d_filling.insert(d_filling.end(), samples, samples + taken);
        samples += taken;
        if (d_filling.size() < d_excerpt_samples)
            break;
        const double height_db = clearest_band_db(d_filling, d_sample_rate, options.mask->plan());
        if (d_clearest.empty() || height_db > d_clearest_db) {
            d_clearest_db = height_db;
            d_clearest.swap(d_filling);
        }
        d_filling.clear();
    }
    const bool is_busy = d_looking.valid() &&
                         d_looking.wait_for(std::chrono::seconds(0)) != std::future_status::ready;
    if (is_busy || d_clearest.empty() ||
        d_seconds < (d_has_looked ? later_look_seconds : first_look_seconds))
        return;
    d_has_looked = true;
    d_seconds = 0;
    d_looking = std::async(std::launch::async, [this, options, has_heard = d_has_heard,
                                                excerpt = std::exchange(d_clearest, {})] {
        try {
            const auto reason = why_unheard(excerpt, d_sample_rate, options);
            // Behind a frame, a weak or a foreign signal may only mean that the sender pauses.
            const bool is_worth_telling =
                has_heard ? reason.is_proved() : reason.seen != unheard_reason::kind::none;
            if (is_worth_telling && d_told.insert(reason.seen).second)
                d_tell(reason.text);
        } catch (const std::exception& error) {
            d_tell(std::string("no frame is heard, and the search for a reason failed: ") +
                   error.what());
        }
    });
}

void unheard_watch::forget()
{
    d_filling = std::vector<gr_complex>();
    d_clearest = std::vector<gr_complex>();
    d_seconds = 0;
    d_has_looked = d_has_heard = false;
}

void unheard_watch::hear_frame()
{
    forget();
    d_has_heard = true;
    d_seconds = -silence_before_watching_seconds;
}

void unheard_watch::wait()
{
    if (d_looking.valid())
        d_looking.wait();
}

} // namespace gr::nbplc
