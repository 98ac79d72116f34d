// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/activity.h"

#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::measure
{
namespace
{

// Derived: by now the meters are within 0.01 dB of their end.
constexpr double fully_risen_seconds = 2;
// Derived: the power of frames does not dip so far by itself.
constexpr double least_pause_depth = 10;

/// What detectors that have run so long read of a steady 1 V.
trace rise_of(const cispr_band& band, double step_seconds, double seconds)
{
    detectors probe(band, 1, step_seconds, false);
    volk::vector<float> one_volt(dsp::row_multiple, 1.0f);
    probe.update({one_volt.data(), 0, 1}, 0,
                 std::lround(std::min(seconds, fully_risen_seconds) / step_seconds));
    trace reached;
    probe.read(reached);
    return reached;
}

} // namespace

std::vector<float> as_volts(std::vector<float> levels_dbuv, double one_volt_dbuv)
{
    for (float& level : levels_dbuv)
        level = volts_from_dbuv(level - one_volt_dbuv + 120);
    return levels_dbuv;
}

void sender_reading::append(const sender_reading& more)
{
    sender_levels::append(more);
    gated.append(more.gated);
    append_row(quasi_peak, more.quasi_peak);
    append_row(average, more.average);
    append_row(highest_short_mean, more.highest_short_mean);
}

void activity::append(const activity& more)
{
    frames.append(more.frames);
    pauses.append(more.pauses);
    lulls.append(more.lulls);
    has_pauses = more.has_pauses;
    senders.resize(more.senders.size());
    for (std::size_t n = 0; n < senders.size(); ++n)
        senders[n].append(more.senders[n]);
}

activity_meter::activity_meter(const cispr_band& band, std::size_t channels, double step_seconds,
                               bool gates_senders)
    : d_band(band), d_channels(channels), d_step_seconds(step_seconds),
      d_gates_senders(gates_senders),
      d_sums(channels,
             gates_senders ? traffic_sums::by_frame::highest : traffic_sums::by_frame::nothing)
{
}

void activity_meter::add(const std::vector<moment>& moments, const dsp::power_rows& rows)
{
    for (std::size_t n = 0; n < moments.size(); ++n)
        d_sums.add(moments[n], rows[n]);
    if (!d_gates_senders)
        return;
    const auto open_for = [&](std::size_t n) {
        return moments[n].gated ? moments[n].sender : nobody;
    };
    for (std::size_t first = 0, last = 0; first < moments.size(); first = last) {
        const int sender = open_for(first);
        while (last < moments.size() && open_for(last) == sender)
            ++last;
        if (sender != nobody)
            d_gated.try_emplace(sender, d_band, d_channels, d_step_seconds, false)
                .first->second.update(rows, first, last);
    }
}

void activity_meter::follow(const traffic& heard)
{
    d_sums.follow(heard);
    for (auto each = d_gated.begin(); each != d_gated.end();)
        each = heard.has_dismissed(each->first) ? d_gated.erase(each) : std::next(each);
}

void activity_meter::restart()
{
    *this = activity_meter(d_band, d_channels, d_step_seconds, d_gates_senders);
}

sender_reading activity_meter::of_sender(int number) const
{
    sender_reading found{d_sums.of_sender(number), {}, {}, {}, {}};
    if (!d_gated.count(number))
        return found;
    trace gated;
    d_gated.at(number).read(gated);
    const auto reached = rise_of(d_band, d_step_seconds, gated.seconds);
    found.gated = {std::round(gated.seconds / d_step_seconds), as_volts(gated.mean_dbuv),
                   as_volts(gated.rms_dbuv), as_volts(gated.peak_dbuv)};
    found.quasi_peak = as_volts(gated.quasi_peak_dbuv, reached.quasi_peak_dbuv[0]);
    found.average = as_volts(gated.average_dbuv, reached.average_dbuv[0]);
    found.highest_short_mean = d_gated.at(number).highest_short_mean();
    return found;
}

activity activity_meter::finish(const traffic& heard, const traffic_summary& summary)
{
    d_sums.close(heard);
    auto [lulls, loudness] = d_sums.of_the_lulls();
    const auto signal = summary.signal_power.value_or(sound_powers{});
    activity found{d_sums.of_the_signal(summary),
                   d_sums.of_the_pauses(heard),
                   std::move(lulls),
                   least_pause_depth * loudness <
                       signal[lower_half] + signal[upper_half] + signal[harmonics],
                   {}};
    for (std::size_t n = 0; d_gates_senders && n < summary.senders.size(); ++n)
        found.senders.push_back(of_sender(summary.senders[n].number));
    return found;
}

} // namespace gr::nbplc::measure
