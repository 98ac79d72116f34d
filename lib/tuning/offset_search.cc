// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/offset_search.h"

#include "dsp/denormals.h"

namespace gr::nbplc::tuning
{

// An offset is tried if it lights the live tones nearly as well as the best. In a clear signal each
// wrong step costs 1, so only the best is. In the most noise that a header survives it costs 0.4.
constexpr float least_score_behind = 0.9f;
// More lie that near only if the channel has taken an edge of the band away.
constexpr std::size_t most_trials = 12;
constexpr int farthest_trial_tones = 12;
// A header that agrees so well is not a neighbouring offset's, and ends the trials.
constexpr float certain_agreement = 0.97f;
// Of the spacing. An offset at the very limit must be found despite the error of its estimate.
constexpr double range_slack_tones = 0.1;
// Without a header, the band's edges count only if its tones stand out this clearly.
constexpr float clearly_lit = 0.75f;
// A shaping filter's tail comes up to so long before its frame, and must be shifted with it.
constexpr double longest_tail_seconds = 4e-3;

offset_search::offset_search(const tone_mask& mask, double sample_rate, double centre_hz,
                             double max_offset_hz)
    : d_mask(mask), d_max_offset_hz(max_offset_hz), d_layout(mask.plan(), max_offset_hz),
      d_signal(d_layout, sample_rate, centre_hz),
      d_leveller(d_layout, mask.plan().ofdm.preamble_symbols),
      d_finder(mask.plan().family == family::prime ? make_chirp_finder(mask.plan(), d_layout)
                                                   : make_repeat_finder(mask, d_layout)),
      d_demodulator(phy::make_demodulator(mask)),
      d_excerpt(mask, d_layout,
                2 * d_finder->uncertainty() +
                    std::max(d_demodulator->header_samples() * d_layout.oversampling,
                             d_finder->report_delay()))
{
    d_demodulator->follow_carrier();
}

void offset_search::process(const cfloat* samples, std::size_t count, std::vector<placement>& found)
{
    const dsp::flush_denormals for_speed;
    const auto known = d_samples.size();
    d_signal.process(samples, count, d_samples);
    d_leveller.process(d_samples.data() + known, d_samples.size() - known, d_levelled);
    scan(false, found);
}

void offset_search::flush(std::vector<placement>& found)
{
    const dsp::flush_denormals for_speed;
    const auto known = d_samples.size();
    d_signal.flush(d_samples);
    d_leveller.process(d_samples.data() + known, d_samples.size() - known, d_levelled);
    d_leveller.flush(d_levelled);
    d_samples.extend(d_levelled.size() - d_samples.size());
    scan(true, found);
    d_finder->restart();
    d_samples.clear();
    d_levelled.clear();
    d_first = d_position = d_frame_end = 0;
    d_start_seconds = 0;
}

// This lies a fixed time behind the input, so that a clock downstream sees an even flow.
double offset_search::searched_seconds() const
{
    const std::int64_t end = d_first + d_levelled.size();
    return d_start_seconds + d_signal.seconds_at(end - d_excerpt.size()) - longest_tail_seconds;
}

void offset_search::scan(bool final, std::vector<placement>& found)
{
    const std::int64_t end = d_first + d_levelled.size();
    const phy::line_view signal{d_samples.data(), d_first, end, final};
    const phy::line_view levelled{d_levelled.data(), d_first, end, final};
    while (true) {
        if (d_waiting_excerpt) {
            if (!signal.reaches(*d_waiting_excerpt + d_excerpt.size()))
                break;
            d_excerpt.load(signal, *d_waiting_excerpt);
            if (const auto placed = place_frame(*d_waiting_excerpt))
                found.push_back(*placed);
            d_waiting_excerpt.reset();
        }
        if (d_position + d_layout.fft_size > end)
            break;
        if (const auto start = d_finder->look(levelled, d_position))
            d_waiting_excerpt = *start - d_finder->uncertainty();
        d_position += d_finder->step_samples();
    }
    const auto needed = std::max(d_first, d_position - d_excerpt.size());
    d_samples.drop(needed - d_first);
    d_levelled.drop(needed - d_first);
    d_first = needed;
}

std::optional<placement> offset_search::place_frame(std::int64_t excerpt_start)
{
    const auto& plan = d_mask.plan();
    const auto examined = d_finder->examine(d_excerpt);
    // A false header would shift the rest of a frame away, so only a clear preamble may cut in.
    const bool inside_a_frame = excerpt_start + 2 * d_finder->uncertainty() < d_frame_end;
    if (!examined || (inside_a_frame && !examined->clear))
        return std::nullopt;
    const auto& profile = *examined;
    const auto trials = likely_offsets(profile);
    std::optional<phy::header_sighting> best;
    if (!trials.empty()) {
        const auto [lowest, highest] =
            std::minmax_element(trials.begin(), trials.end(),
                                [](auto& a, auto& b) { return a.offset_tones < b.offset_tones; });
        d_excerpt.keep_bins(d_layout.bin_of(plan.first_tone) + std::floor(lowest->offset_tones),
                            d_layout.bin_of(plan.last_tone) + std::ceil(highest->offset_tones));
    }
    // G3's header, moved by a few tones, can be much like another header. So the best one wins.
    for (const auto& each : trials) {
        auto header = d_demodulator->find_header(d_excerpt.line(each.offset_tones));
        if (!header || (best && best->agreement >= header->agreement))
            continue;
        header->offset_hz += each.offset_tones * plan.spacing_hz();
        best = header;
        if (best->agreement > certain_agreement)
            break;
    }
    if (best) {
        const auto start = excerpt_start + best->start * d_layout.oversampling;
        const placement placed{seconds_before(start), best->offset_hz, profile.power};
        d_frame_end = start + best->samples * d_layout.oversampling;
        return placed;
    }
    // A sender with other notches than the mask's has another header, and must be judged too.
    if (const auto offset_tones = offset_by_edges(profile))
        return placement{
            seconds_before(excerpt_start + d_finder->uncertainty() - d_layout.fft_size),
            *offset_tones * plan.spacing_hz(), profile.power};
    return std::nullopt;
}

bool offset_search::in_range(double offset_tones) const
{
    return std::abs(offset_tones) <=
           d_max_offset_hz / d_mask.plan().spacing_hz() + range_slack_tones;
}

/// The likeliest first.
std::vector<offset_search::trial> offset_search::likely_offsets(const tone_profile& profile) const
{
    const int reach = d_layout.reach_tones;
    std::vector<float> scores(2 * reach + 1);
    for (int tone : d_mask.live()) {
        const float* lit = &profile.lit[d_layout.bin_of(tone) - reach];
        for (std::size_t n = 0; n < scores.size(); ++n)
            scores[n] += lit[n];
    }
    std::vector<trial> trials;
    for (int shift = -reach; shift <= reach; ++shift) {
        if (!std::isfinite(scores[reach + shift] + profile.fraction))
            return {};
        trials.push_back({shift + profile.fraction, scores[reach + shift]});
    }
    std::sort(trials.begin(), trials.end(), [](auto& a, auto& b) { return a.score > b.score; });
    const trial best = trials.front();
    const auto unlikely = [&](const trial& each) {
        return each.score < best.score - least_score_behind || !in_range(each.offset_tones) ||
               std::abs(each.offset_tones - best.offset_tones) > farthest_trial_tones;
    };
    trials.erase(std::remove_if(trials.begin(), trials.end(), unlikely), trials.end());
    trials.resize(std::min(trials.size(), most_trials));
    return trials;
}

/// Nothing unless the tones reach exactly as far as the plan's, or as the mask's live ones.
std::optional<double> offset_search::offset_by_edges(const tone_profile& profile) const
{
    std::vector<int> lit_bins;
    for (int bin = d_layout.first_bin; bin <= d_layout.last_bin; ++bin)
        if (profile.lit[bin] > clearly_lit)
            lit_bins.push_back(bin);
    if (!profile.clear || 2 * lit_bins.size() < d_mask.live().size())
        return std::nullopt;
    const auto& plan = d_mask.plan();
    for (const auto& [first, last] : {std::pair{plan.first_tone, plan.last_tone},
                                      std::pair{d_mask.live().front(), d_mask.live().back()}}) {
        const double offset_tones = lit_bins.front() - d_layout.bin_of(first) + profile.fraction;
        if (lit_bins.back() - lit_bins.front() == last - first && in_range(offset_tones))
            return offset_tones;
    }
    return std::nullopt;
}

/// The frame before has a tail too, so a short pause is shared between them.
double offset_search::seconds_before(std::int64_t frame_start) const
{
    const double pause_seconds = (frame_start - d_frame_end) / d_layout.sample_rate;
    return d_start_seconds + d_signal.seconds_at(frame_start) -
           std::clamp(pause_seconds / 2, 0.0, longest_tail_seconds);
}

} // namespace gr::nbplc::tuning
