// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/sender_gate.h"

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
constexpr double longest_frame_seconds = 0.1;
// From data sheets: an amplifier is switched on and off within so long of its frame.
constexpr double edge_seconds = 0.8e-3;

// Derived: a payload lies up to 4 dB under its preamble, and dips by a few more.
constexpr double shallowest_threshold_db = -9;
// Chosen: a sender this far under the loudest is not on the bench.
constexpr double deepest_threshold_db = -20;
// Derived: far more than the power scatters within one sender's frame.
constexpr double new_frame_db = 10;

// Measured: one sender's preambles differ by under 1 dB in each half of the band. Its harmonics
// scatter more, as they lie near the noise.
constexpr std::array<double, 3> same_sender_db{1.5, 1.5, 4};
// Chosen to bound the memory. Further senders count as the one that they are most like.
constexpr std::size_t most_senders = 8;

double total(const sender_gate::sound& heard) { return heard[0] + heard[1] + heard[2]; }

} // namespace

double sender_gate::sender::power() const
{
    return power_from_db(sound_db[0]) + power_from_db(sound_db[1]) + power_from_db(sound_db[2]);
}

sender_gate::sender_gate(double step_seconds, double preamble_seconds)
    : d_step_seconds(step_seconds), d_preamble_seconds(preamble_seconds)
{
}

void sender_gate::update(double seconds, const sound& heard)
{
    d_steps.push_back({seconds, heard});
    if (long(d_steps.size()) < steps_in(smoothing_seconds))
        return;
    follow_levels();
    if (d_ending_steps > 0) {
        back(0).sender = d_ending_sender;
        --d_ending_steps;
    }
    const double now = back(0).smoothed;
    if (d_frame) {
        const double usual = d_frame->power_sum / d_frame->steps;
        // While a frame rises, its mean so far is no measure.
        const bool has_risen = d_frame->steps > 2 * steps_in(smoothing_seconds);
        if (now < threshold() || (has_risen && now > usual * power_from_db(new_frame_db)))
            end_frame();
    }
    if (!d_frame && now >= threshold() && now > 0)
        d_frame = frame{};
    if (d_frame)
        go_on_with_frame();
}

void sender_gate::follow_levels()
{
    const long smoothing = steps_in(smoothing_seconds);
    for (long n = 0; n < smoothing; ++n)
        back(0).smoothed += total(back(n).heard) / smoothing;
    d_quietest = std::min<double>(d_quietest, back(0).smoothed);

    const long sustained = steps_in(listening_seconds / 2);
    if (back(0).smoothed <= d_loudest || long(d_steps.size()) < sustained)
        return;
    float lowest = INFINITY;
    for (long n = 0; n < sustained; ++n)
        lowest = std::min(lowest, back(n).smoothed);
    d_loudest = std::max<double>(d_loudest, lowest);
}

double sender_gate::threshold() const
{
    const double halfway = std::isinf(d_quietest) ? 0 : std::sqrt(d_loudest * d_quietest);
    return std::clamp(halfway, d_loudest * power_from_db(deepest_threshold_db),
                      d_loudest * power_from_db(shallowest_threshold_db));
}

void sender_gate::go_on_with_frame()
{
    auto& [steps, power_sum, number, with_edges] = *d_frame;
    ++steps;
    power_sum += back(0).smoothed;
    const long listening = steps_in(listening_seconds);
    if (steps < listening)
        return;
    long fresh = 1;
    if (steps == listening) {
        number = recognise(sound_of_preamble());
        auto& who = d_senders.at(number);
        who.seconds += listening_seconds;
        with_edges = who.seconds_since_preamble >= longest_frame_seconds - listening_seconds;
        if (with_edges) {
            who.seconds_since_preamble = 0;
            fresh = std::min<long>(listening + steps_in(edge_seconds), d_steps.size());
        }
    }
    auto& who = d_senders.at(number);
    who.seconds += d_step_seconds;
    if (!with_edges && steps < steps_in(d_preamble_seconds + edge_seconds))
        return;
    for (long n = 0; n < fresh; ++n)
        back(n).sender = number;
    who.seconds_since_preamble += fresh * d_step_seconds;
}

void sender_gate::end_frame()
{
    const auto ended = *d_frame;
    d_frame.reset();
    if (ended.sender == nobody)
        return;
    if (ended.with_edges) {
        back(0).sender = d_ending_sender = ended.sender;
        d_ending_steps = steps_in(edge_seconds - smoothing_seconds / 2);
        return;
    }
    for (long n = 1; n <= steps_in(edge_seconds + smoothing_seconds); ++n)
        back(n).sender = nobody;
}

std::array<double, 3> sender_gate::sound_of_preamble()
{
    const long listening = steps_in(listening_seconds);
    double lower = 1e-30, upper = 1e-30;
    std::vector<float> harmonics;
    for (long n = 0; n < listening; ++n) {
        lower += back(n).heard[0] / listening;
        upper += back(n).heard[1] / listening;
        harmonics.push_back(back(n).heard[2]);
    }
    // A burst of the line's noise is shorter than half of this time.
    return {db_from_power(lower), db_from_power(upper),
            db_from_power(dsp::median(harmonics) + 1e-30)};
}

int sender_gate::recognise(const std::array<double, 3>& sound_db)
{
    for (auto each = d_senders.begin(); each != d_senders.end();)
        each = counts(each->second) ? std::next(each) : d_senders.erase(each);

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
        nearest = d_next_number++;
    auto& who = d_senders.try_emplace(nearest, sender{sound_db}).first->second;
    ++who.frames;
    for (std::size_t part = 0; part < sound_db.size(); ++part)
        who.sound_db[part] += (sound_db[part] - who.sound_db[part]) / who.frames;
    return nearest;
}

double sender_gate::decided_seconds() const
{
    return d_steps.empty() ? -INFINITY
                           : d_steps.back().seconds - listening_seconds - 2 * edge_seconds;
}

int sender_gate::sender_at(double seconds) const
{
    const auto next =
        std::lower_bound(d_steps.begin(), d_steps.end(), seconds - d_step_seconds / 2,
                         [](const step& each, double at) { return each.seconds < at; });
    return next == d_steps.end() || next->seconds > seconds + d_step_seconds ? nobody
                                                                             : next->sender;
}

void sender_gate::forget_before(double seconds)
{
    // Counted in steps, since there may have been a gap in time.
    const std::size_t needed = 2 * steps_in(listening_seconds);
    while (d_steps.size() > needed && d_steps.front().seconds < seconds - d_step_seconds)
        d_steps.pop_front();
}

} // namespace gr::nbplc::measure
