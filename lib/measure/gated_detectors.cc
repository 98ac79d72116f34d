// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/gated_detectors.h"

#include "spec/units.h"

#include <algorithm>

namespace gr::nbplc::measure
{
namespace
{

// Derived: by now the meters are within 0.01 dB of their end.
constexpr double fully_risen_seconds = 2;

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

std::vector<float> as_volts(std::vector<float> levels_dbuv, double reached_dbuv = 120)
{
    for (float& level : levels_dbuv)
        level = volts_from_dbuv(level) / volts_from_dbuv(reached_dbuv);
    return levels_dbuv;
}

} // namespace

void window_rows::add(double at_seconds, const float* added)
{
    seconds.push_back(at_seconds);
    // Growing an aligned vector is slow, so it keeps the size that it has reached.
    powers.resize(std::max(powers.size(), seconds.size() * stride()));
    std::copy_n(added, channels, row(seconds.size() - 1));
}

void window_rows::drop(std::size_t count)
{
    if (count == 0)
        return;
    std::copy(powers.data() + count * stride(), powers.data() + seconds.size() * stride(),
              powers.data());
    seconds.erase(seconds.begin(), seconds.begin() + count);
}

void gated_detectors::take(window_rows& waiting, const sender_gate& gate)
{
    const auto& times = waiting.seconds;
    const std::size_t decided =
        std::upper_bound(times.begin(), times.end(), gate.decided_seconds()) - times.begin();
    for (std::size_t first = 0, last = 0; first < decided; first = last) {
        const int sender = gate.sender_at(times[first]);
        while (last < decided && gate.sender_at(times[last]) == sender)
            ++last;
        if (gate.senders().count(sender))
            d_detectors.try_emplace(sender, d_band, waiting.channels, d_step_seconds, false)
                .first->second.update({waiting.row(0), waiting.stride(), waiting.channels}, first,
                                      last);
        d_taken_seconds = times[last - 1];
    }
    waiting.drop(decided);
    for (auto each = d_detectors.begin(); each != d_detectors.end();)
        each = gate.senders().count(each->first) ? std::next(each) : d_detectors.erase(each);
}

sender_reading gated_detectors::read(int sender) const
{
    sender_reading found;
    if (!d_detectors.count(sender))
        return found;
    trace gated;
    d_detectors.at(sender).read(gated);
    const auto reached = rise_of(d_band, d_step_seconds, gated.seconds);
    found.windows = gated.seconds / d_step_seconds;
    found.peak = as_volts(gated.peak_dbuv);
    found.quasi_peak = as_volts(gated.quasi_peak_dbuv, reached.quasi_peak_dbuv[0]);
    found.average = as_volts(gated.average_dbuv, reached.average_dbuv[0]);
    found.mean = as_volts(gated.mean_dbuv);
    found.rms = as_volts(gated.rms_dbuv);
    return found;
}

} // namespace gr::nbplc::measure
