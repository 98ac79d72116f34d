// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/traffic.h"

#include "dsp/statistics.h"
#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::measure
{
namespace
{

// Derived: over this time the narrowest plan's power dips by 7 dB about once in 10^7 steps.
constexpr double smoothing_seconds = 0.55e-3;
// From the plans: no frame is shorter, and a click or a rectifier's burst is.
constexpr double listening_seconds = 4e-3;
// From the plans: their longest frames last from 60 to 200 ms.
constexpr double gated_frame_seconds = 0.1;
// From data sheets: an amplifier is usually switched on and off within so long of its frame.
constexpr double edge_seconds = 0.8e-3;
// Measured: a transmitter's shaping filter rings for up to so long beside a frame.
constexpr double ringing_seconds = 10e-3;
// From the plans: by then the longest frame has ended, and the decoder has given it.
constexpr double decoding_seconds = 0.4;

// Derived: a 9 kHz window shares under a tenth of its noise with one that lies so many steps away.
constexpr double own_steps = 0.85;

// Derived: a payload lies up to 4 dB under its preamble, and dips by a few more.
constexpr double shallowest_threshold_db = -9;
// Chosen: a sender this far under the loudest is not on the bench.
constexpr double deepest_threshold_db = -20;
// Derived: far more than the power scatters within one sender's frame.
constexpr double new_frame_db = 10;
// Chosen: what lies further under the loudest sender is a peer, and would falsify the level.
constexpr double loud_sender_db = -10;

// Measured: one sender's preambles differ by under 1 dB in each half of the band. Its harmonics
// scatter more, as they lie near the noise and move with the mains.
constexpr std::array<double, 3> same_sender_db{1.5, 1.5, 6};
// Chosen to bound the memory. Further senders count as the one that they are most like.
constexpr std::size_t most_senders = 8;

double in_the_band(const traffic::sound& heard) { return heard[lower_half] + heard[upper_half]; }
double with_harmonics(const traffic::sound& heard) { return in_the_band(heard) + heard[harmonics]; }

} // namespace

double traffic::sender::power() const
{
    return power_from_db(sound_db[lower_half]) + power_from_db(sound_db[upper_half]);
}

void traffic::power_sums::add(const power_sums& more)
{
    for (std::size_t n = 0; n < parts.size(); ++n)
        parts[n] += more.parts[n];
    steps += more.steps;
}

std::optional<sound_powers> traffic::power_sums::mean() const
{
    if (steps == 0)
        return std::nullopt;
    auto means = parts;
    for (double& part : means)
        part /= steps;
    return means;
}

traffic::traffic(double step_seconds, double preamble_seconds)
    : d_step_seconds(step_seconds), d_preamble_seconds(preamble_seconds)
{
}

void traffic::hear(double seconds, const sound& heard)
{
    d_steps.push_back({seconds, heard});
    ++d_heard_steps;
    if (++d_unbroken_steps < steps_in(smoothing_seconds))
        return;
    follow_levels();
    const double now = back(0).smoothed;
    if (d_candidate) {
        const double usual = d_candidate->power_sum / d_candidate->steps;
        // While a frame rises, its mean so far is no measure.
        const bool has_risen = d_candidate->steps > 2 * steps_in(smoothing_seconds);
        if (now < threshold())
            end_candidate(last_loud_seconds());
        else if (has_risen && now > usual * power_from_db(new_frame_db))
            end_candidate(seconds - d_step_seconds);
    }
    if (!d_candidate && now >= threshold() && now > 0) {
        const bool is_fragment = d_unbroken_steps == steps_in(smoothing_seconds);
        d_candidate = {is_fragment ? back(d_unbroken_steps - 1).seconds : seconds, is_fragment};
    }
    if (d_candidate)
        go_on_with_candidate();
}

void traffic::interrupt()
{
    if (d_candidate)
        end_candidate(back(0).seconds, true);
    d_unbroken_steps = 0;
}

void traffic::restart()
{
    traffic fresh(d_step_seconds, d_preamble_seconds);
    fresh.d_next_frame = d_next_frame;
    fresh.d_next_sender = d_next_sender;
    *this = std::move(fresh);
}

void traffic::follow_levels()
{
    const long smoothing = steps_in(smoothing_seconds);
    auto& smoothed = d_steps.back().smoothed;
    for (long n = 0; n < smoothing; ++n)
        smoothed += in_the_band(back(n).heard) / smoothing;
    d_quietest = std::min<double>(d_quietest, smoothed);

    const long sustained = steps_in(listening_seconds / 2);
    if (smoothed <= d_loudest || d_unbroken_steps < sustained)
        return;
    float lowest = INFINITY;
    for (long n = 0; n < sustained; ++n)
        lowest = std::min(lowest, back(n).smoothed);
    d_loudest = std::max<double>(d_loudest, lowest);
}

double traffic::threshold() const
{
    static const double deepest = power_from_db(deepest_threshold_db);
    static const double shallowest = power_from_db(shallowest_threshold_db);
    const double halfway = std::isinf(d_quietest) ? 0 : std::sqrt(d_loudest * d_quietest);
    return std::clamp(halfway, d_loudest * deepest, d_loudest * shallowest);
}

bool traffic::is_in_a_frame() const
{
    return d_candidate && d_candidate->steps >= steps_in(listening_seconds);
}

void traffic::go_on_with_candidate()
{
    ++d_candidate->steps;
    d_candidate->power_sum += back(0).smoothed;
    if (d_candidate->steps == steps_in(listening_seconds))
        begin_frame();
    if (!is_in_a_frame())
        return;
    auto& current = d_frames.back();
    auto& who = d_senders.at(current.sender);
    const double now = back(0).seconds;
    who.seconds += now - current.stop;
    if (current.with_edges || now > current.start + d_preamble_seconds + edge_seconds)
        who.gated_since_preamble += now - current.stop;
    who.last_heard = current.stop = now;
    who.longest_frame = std::max(who.longest_frame, now - current.start);
    who.heard.add(one_step(back(0).heard));
}

void traffic::begin_frame()
{
    const int number = recognise(sound_of_preamble());
    const double start = d_candidate->start;
    auto& who = d_senders.at(number);
    if (who.frames > 1)
        who.longest_silence = std::max(who.longest_silence, start - who.last_heard);
    const bool with_edges = who.gated_since_preamble >= gated_frame_seconds - listening_seconds;
    if (with_edges)
        who.gated_since_preamble = 0;
    d_frames.push_back({d_next_frame++, number, start, start, with_edges});
}

void traffic::end_candidate(double stop_seconds, bool is_cut)
{
    if (is_in_a_frame()) {
        auto& ended = d_frames.back();
        auto& who = d_senders.at(ended.sender);
        who.seconds -= ended.stop - stop_seconds;
        ended.stop = stop_seconds;
        if (!is_cut && !d_candidate->is_fragment)
            who.shortest_frame = std::min(who.shortest_frame, ended.stop - ended.start);
    }
    d_candidate.reset();
}

/// The smoothed power falls later than the signal did.
double traffic::last_loud_seconds() const
{
    long n = 0;
    while (n + 1 < steps_in(smoothing_seconds) && in_the_band(back(n).heard) < threshold())
        ++n;
    return back(n).seconds - d_step_seconds;
}

std::array<double, 3> traffic::sound_of_preamble() const
{
    const long listening = steps_in(listening_seconds);
    double lower = 1e-30, upper = 1e-30;
    std::vector<float> above;
    for (long n = 0; n < listening; ++n) {
        lower += back(n).heard[lower_half] / listening;
        upper += back(n).heard[upper_half] / listening;
        above.push_back(back(n).heard[harmonics]);
    }
    // A burst of the line's noise, and the splatter of the frame's start, leave a quarter clear.
    return {db_from_power(lower), db_from_power(upper),
            db_from_power(dsp::quantile(above, 0.25) + 1e-30)};
}

int traffic::recognise(const std::array<double, 3>& sound_db)
{
    for (auto each = d_senders.begin(); each != d_senders.end();)
        each = is_a_sender(each->first) ? std::next(each) : d_senders.erase(each);

    int nearest = nobody;
    double least_distance = INFINITY; // 1 is the most that one sender's preambles differ by
    for (const auto& [number, who] : d_senders) {
        double distance = 0;
        for (std::size_t part = 0; part < sound_db.size(); ++part)
            distance = std::max(distance, std::abs(sound_db[part] - who.sound_db[part]) /
                                              same_sender_db[part]);
        if (distance < least_distance) {
            nearest = number;
            least_distance = distance;
        }
    }
    if (least_distance > 1 && d_senders.size() < most_senders)
        nearest = d_next_sender++;
    auto& who =
        d_senders.try_emplace(nearest, sender{sound_db, d_candidate->start, true}).first->second;
    who.is_fragment &= d_candidate->is_fragment;
    ++who.frames;
    for (std::size_t part = 0; part < sound_db.size(); ++part)
        who.sound_db[part] += (sound_db[part] - who.sound_db[part]) / who.frames;
    return nearest;
}

bool traffic::is_a_sender(int number) const
{
    const auto found = d_senders.find(number);
    return found != d_senders.end() && found->second.power() >= threshold();
}

std::deque<traffic::step>::const_iterator traffic::first_step_from(double seconds) const
{
    // The steps are evenly spaced but for gaps, so there is seldom a need to search.
    const double guess =
        d_steps.empty() ? 0 : std::ceil((seconds - d_steps.front().seconds) / d_step_seconds);
    if (guess >= 1 && guess < d_steps.size()) {
        const auto found = d_steps.begin() + long(guess);
        if (found->seconds >= seconds && std::prev(found)->seconds < seconds)
            return found;
    }
    return std::lower_bound(d_steps.begin(), d_steps.end(), seconds,
                            [](const step& each, double at) { return each.seconds < at; });
}

void traffic::note_decoded(double start_seconds, double stop_seconds, const std::string& address)
{
    const auto first = first_step_from(start_seconds - edge_seconds) - d_steps.cbegin();
    const auto last = first_step_from(stop_seconds + edge_seconds) - d_steps.cbegin();
    for (auto n = first; n < last; ++n)
        d_steps[n].is_decoded = true;
    // Frames that follow each other without any pause were heard as one, which has no one sender.
    for (auto& heard : d_frames)
        if (std::abs(heard.start - start_seconds) < listening_seconds &&
            std::abs(heard.stop - stop_seconds) < listening_seconds)
            heard.address = address;
}

const std::string* traffic::address_of(long frame_number) const
{
    if (d_frames.empty() || frame_number < d_frames.front().number)
        return nullptr;
    const auto& asked = d_frames.at(frame_number - d_frames.front().number);
    const bool is_overdue = asked.stop < back(0).seconds - decoding_seconds;
    return asked.address.empty() && is_overdue ? nullptr : &asked.address;
}

double traffic::decided_seconds() const
{
    if (d_steps.empty())
        return -INFINITY;
    return back(0).seconds - (d_unbroken_steps ? listening_seconds + 2 * edge_seconds : 0);
}

moment traffic::at(double seconds, double reach_seconds) const
{
    const double near_seconds = std::max(reach_seconds, edge_seconds);
    moment found;
    if (d_steps.empty() || seconds < d_steps.front().seconds ||
        seconds + reach_seconds > decided_seconds())
        return found;
    found.what = moment::part::pause;
    int frames_near = 0;
    auto near = std::lower_bound(d_frames.begin(), d_frames.end(), seconds - near_seconds,
                                 [](const frame& each, double at) { return each.stop < at; });
    for (; near != d_frames.end() && near->start <= seconds + near_seconds; ++near) {
        ++frames_near;
        if (found.frame != nobody)
            continue;
        const auto within = [&](double start, double stop) {
            return start <= seconds && seconds <= stop;
        };
        const bool is_payload =
            within(near->start + d_preamble_seconds + edge_seconds, near->stop - edge_seconds);
        const bool is_gated = near->with_edges
                                  ? within(near->start - edge_seconds, near->stop + edge_seconds)
                                  : is_payload;
        if (within(near->start, near->stop))
            found = {is_payload ? moment::part::payload : moment::part::preamble, near->number,
                     near->sender, is_gated};
        else if (is_gated || !found.gated)
            found = {moment::part::margin, nobody, near->sender, is_gated};
    }
    if (frames_near > 1 && found.what == moment::part::payload)
        found.what = moment::part::preamble;
    return found;
}

double traffic::loudness_around(double seconds, double reach_seconds) const
{
    const double first = seconds - reach_seconds, last = seconds + reach_seconds;
    if (d_steps.empty() || seconds < d_steps.front().seconds || last > back(0).seconds)
        return NAN;
    double sum = 0, steps = 0;
    for (auto each = first_step_from(first); each != d_steps.end() && each->seconds <= last; ++each)
        // The steps at its middle would choose the chance dips of the noise for lulls.
        if (std::abs(each->seconds - seconds) > own_steps * d_step_seconds)
            sum += with_harmonics(each->heard), ++steps;
    return steps ? sum / steps : NAN;
}

void traffic::count_noise(noise_sums& sums, double until_seconds) const
{
    for (auto each = first_step_from(sums.counted_until);
         each != d_steps.end() && each->seconds < until_seconds; ++each) {
        if (each->is_decoded)
            continue;
        const auto one = one_step(each->heard);
        sums.all.add(one);
        for (const auto& [reach, sorted] :
             {std::pair(0.0, &sums.by_sender), std::pair(ringing_seconds, &sums.clear_by_sender)}) {
            const auto then = at(each->seconds, reach);
            if (then.what != moment::part::pause && then.what != moment::part::payload)
                break;
            (*sorted)[then.sender].add(one);
        }
    }
    sums.counted_until = std::max(sums.counted_until, until_seconds);
}

void traffic::forget_before(double seconds)
{
    if (d_steps.empty())
        return;
    const double settled = back(0).seconds - decoding_seconds;
    count_noise(d_noise, settled);
    for (auto* sorted : {&d_noise.by_sender, &d_noise.clear_by_sender}) {
        for (auto each = sorted->upper_bound(nobody); each != sorted->end();) {
            const bool is_noise = has_dismissed(each->first);
            if (is_noise)
                (*sorted)[nobody].add(each->second);
            each = is_noise ? sorted->erase(each) : std::next(each);
        }
    }
    const double needed = std::min(seconds, settled);
    d_steps.erase(d_steps.cbegin(), first_step_from(needed));
    while (d_frames.size() > 1 && d_frames.front().stop < needed - decoding_seconds)
        d_frames.pop_front();
}

traffic_summary traffic::read() const
{
    traffic_summary found;
    if (d_steps.empty())
        return found;
    const double heard_seconds = d_heard_steps * d_step_seconds;
    double loudest = 0;
    for (const auto& [number, who] : d_senders)
        loudest = std::max(loudest, who.power());

    double loud_seconds = 0;
    power_sums in_the_signal;
    for (const auto& [number, who] : d_senders) {
        if (!is_a_sender(number))
            continue;
        const bool is_loud = who.power() >= loudest * power_from_db(loud_sender_db);
        found.senders.push_back({number, who.frames, who.seconds, who.seconds / heard_seconds,
                                 who.longest_frame, who.shortest_frame, who.is_fragment, is_loud});
        // One frame says only that the sender may be silent for all the rest of the time.
        if (!who.is_fragment)
            found.longest_silence_seconds =
                std::max(found.longest_silence_seconds,
                         who.frames > 1 ? who.longest_silence : heard_seconds - who.seconds);
        if (!is_loud)
            continue;
        loud_seconds += who.seconds;
        in_the_signal.add(who.heard);
        found.since_seconds = std::max(found.since_seconds, back(0).seconds - who.first_heard);
    }
    std::stable_sort(found.senders.begin(), found.senders.end(),
                     [](auto& a, auto& b) { return a.seconds > b.seconds; });
    found.signal_power = in_the_signal.mean();
    if (found.signal_power)
        found.duty = std::min(1.0, loud_seconds / heard_seconds);
    else
        found.since_seconds = heard_seconds;

    const auto pauses_of = [this](const std::map<int, power_sums>& sorted) {
        power_sums pauses;
        for (const auto& [number, each] : sorted)
            if (!is_a_sender(number))
                pauses.add(each);
        return pauses.mean();
    };
    // The latest steps may be a weak frame that is not decoded yet, so they are a last resort.
    auto with_the_latest = d_noise;
    count_noise(with_the_latest, INFINITY);
    found.pause_power = pauses_of(with_the_latest.by_sender);
    const auto settled = pauses_of(d_noise.clear_by_sender);
    found.clear_pause_power = settled ? settled : pauses_of(with_the_latest.clear_by_sender);
    found.undecoded_power = (d_noise.all.steps ? d_noise : with_the_latest).all.mean();
    return found;
}

} // namespace gr::nbplc::measure
