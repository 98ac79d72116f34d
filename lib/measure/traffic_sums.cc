// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/traffic_sums.h"

#include "dsp/lanes.h"
#include "dsp/statistics.h"

#include <algorithm>

namespace gr::nbplc::measure
{
namespace
{

// Derived: a float sums so many like numbers to within 0.001 dB.
constexpr int recent_windows = 1024;
// Derived: with fewer, the floor of a channel scatters by more than 1 dB.
constexpr double fewest_lull_windows = 12;
// Chosen: louder classes count as lulls too while they are no more than this much louder.
constexpr double lull_tolerance = 1.2;
// Derived: no class that lies more than so many over one with enough windows is within that.
constexpr int lull_classes = 1;
// From the plans: an ACK has about so many whole symbols between its preamble and its end.
constexpr double fewest_symbols_of_a_frame = 5;
// Chosen to bound the memory. The frames of further addresses are still bounded one by one.
constexpr std::size_t most_addresses = 16;

[[gnu::always_inline]] inline void accumulate(const float* __restrict powers, std::size_t channels,
                                              float* __restrict envelope, float* __restrict power,
                                              float* __restrict peak_power)
{
    for (std::size_t k = 0; k < channels; ++k) {
        envelope[k] += std::sqrt(powers[k]);
        power[k] += powers[k];
        peak_power[k] = powers[k] > peak_power[k] ? powers[k] : peak_power[k];
    }
}

} // namespace

void levels::append(const levels& more)
{
    windows = more.windows;
    append_row(mean, more.mean);
    append_row(rms, more.rms);
    append_row(peak, more.peak);
}

void sender_levels::append(const sender_levels& more)
{
    frames.append(more.frames);
    payload.append(more.payload);
    append_row(highest_frame, more.highest_frame);
    append_row(highest_recurring_frame, more.highest_recurring_frame);
    for (const auto& [address, own] : more.payload_by_address)
        payload_by_address[address].append(own);
}

void traffic_sums::sums::add(const float* powers, std::size_t channels)
{
    for (auto* row : {&d_recent_envelope, &d_recent_power, &d_peak_power})
        row->resize(channels);
    dsp::vectorised<accumulate>(powers, channels, d_recent_envelope.data(), d_recent_power.data(),
                                d_peak_power.data());
    if (std::llround(++d_windows) % recent_windows == 0)
        carry();
}

void traffic_sums::sums::carry()
{
    const auto channels = d_peak_power.size();
    for (auto [recent, total] :
         {std::pair(&d_recent_envelope, &d_envelope), std::pair(&d_recent_power, &d_power)}) {
        total->resize(channels);
        dsp::vectorised<dsp::add_to_totals>(recent->data(), recent->size(), total->data());
        recent->assign(channels, 0);
    }
}

void traffic_sums::sums::add(const sums& more)
{
    if (more.d_windows == 0)
        return;
    d_peak_power.resize(more.d_peak_power.size());
    carry();
    d_windows += more.d_windows;
    for (std::size_t k = 0; k < d_peak_power.size(); ++k) {
        d_envelope[k] += more.d_recent_envelope[k];
        d_power[k] += more.d_recent_power[k];
        d_peak_power[k] = std::max(d_peak_power[k], more.d_peak_power[k]);
    }
    for (std::size_t k = 0; k < more.d_power.size(); ++k) {
        d_envelope[k] += more.d_envelope[k];
        d_power[k] += more.d_power[k];
    }
}

float traffic_sums::sums::mean(std::size_t channel) const
{
    return (d_recent_envelope[channel] + (d_envelope.empty() ? 0 : d_envelope[channel])) /
           d_windows;
}

levels traffic_sums::sums::read() const
{
    const auto channels = d_peak_power.size();
    const std::vector<float> row(channels);
    levels found{d_windows, row, row, row};
    for (std::size_t k = 0; k < channels; ++k) {
        found.mean[k] = mean(k);
        found.rms[k] =
            std::sqrt((d_recent_power[k] + (d_power.empty() ? 0 : d_power[k])) / d_windows);
        found.peak[k] = std::sqrt(d_peak_power[k]);
    }
    return found;
}

void traffic_sums::add(const moment& then, const float* powers)
{
    if (!std::isnan(then.loudness))
        add_to_the_lulls(then.loudness, powers);
    if (d_frame && d_frame->number != then.frame)
        end_frame();
    if (then.what == moment::part::pause) {
        d_pauses.add(powers, d_channels);
    } else if (then.what == moment::part::preamble) {
        d_senders[then.sender].preambles.add(powers, d_channels);
    } else if (then.what == moment::part::payload && d_kept == by_frame::nothing) {
        d_senders[then.sender].payload.add(powers, d_channels);
    } else if (then.what == moment::part::payload) {
        if (!d_frame)
            d_frame = {then.frame, then.sender};
        d_frame->payload.add(powers, d_channels);
    }
}

void traffic_sums::add_to_the_lulls(double loudness, const float* powers)
{
    const int level = std::ilogb(loudness + 1e-30);
    if (level > d_loudest_lull)
        return;
    auto& lull = d_lulls[level];
    lull.all.add(powers, d_channels);
    lull.loudness += loudness;
    if (lull.all.windows() >= fewest_lull_windows && level + lull_classes < d_loudest_lull) {
        d_loudest_lull = level + lull_classes;
        d_lulls.erase(d_lulls.upper_bound(d_loudest_lull), d_lulls.end());
    }
}

void traffic_sums::end_frame()
{
    auto& who = d_senders[d_frame->sender];
    const auto& own = d_frame->payload;
    const float chance = chance_of_a_mean(own.windows());
    for (auto* row : {&who.surest_frame, &who.its_mean, &who.second_surest_frame})
        row->resize(d_channels);
    for (std::size_t k = 0; k < d_channels; ++k) {
        const float mean = own.mean(k);
        float sure = mean / chance;
        if (sure > who.surest_frame[k]) {
            std::swap(sure, who.surest_frame[k]);
            who.its_mean[k] = mean;
        }
        who.second_surest_frame[k] = std::max(who.second_surest_frame[k], sure);
    }
    if (d_kept == by_frame::shares_too && own.windows() >= fewest_symbols_of_a_frame)
        note_shares(who, own.read());
    who.payload.add(d_frame->payload);
    d_undecoded.push_back(std::move(*d_frame));
    d_frame.reset();
}

void traffic_sums::note_shares(sender_sums& who, const levels& frame)
{
    const auto channels = frame.rms.size();
    const float mean_power = dsp::energy(frame.rms.data(), channels) / channels;
    who.least_share.resize(channels, INFINITY);
    who.greatest_share.resize(channels);
    for (std::size_t k = 0; k < channels; ++k) {
        const float share = frame.rms[k] * frame.rms[k] / mean_power;
        who.least_share[k] = std::min(who.least_share[k], share);
        who.greatest_share[k] = std::max(who.greatest_share[k], share);
    }
}

void traffic_sums::follow(const traffic& heard, bool is_closing)
{
    for (; !d_undecoded.empty(); d_undecoded.pop_front()) {
        const auto& [number, sender, payload] = d_undecoded.front();
        const auto* address = heard.address_of(number);
        if (address && address->empty() && !is_closing)
            break;
        auto& known = d_senders[sender].by_address;
        if (address && !address->empty() &&
            (known.size() < most_addresses || known.count(*address)))
            known[*address].add(payload);
    }
    for (auto each = d_senders.begin(); each != d_senders.end();) {
        const bool is_gone = heard.has_dismissed(each->first);
        if (is_gone)
            d_pauses.add(each->second.payload);
        each = is_gone ? d_senders.erase(each) : std::next(each);
    }
}

void traffic_sums::close(const traffic& heard)
{
    if (d_frame)
        end_frame();
    follow(heard, true);
}

sender_levels traffic_sums::of_sender(int number) const
{
    sender_levels found;
    if (!d_senders.count(number))
        return found;
    const auto& who = d_senders.at(number);
    auto frames = who.preambles;
    frames.add(who.payload);
    found.frames = frames.read();
    found.payload = who.payload.read();
    found.least_share = who.least_share;
    found.greatest_share = who.greatest_share;
    for (std::size_t k = 0; k < who.surest_frame.size(); ++k) {
        const float mean = found.payload.mean[k];
        found.highest_frame.push_back(who.surest_frame[k] > mean ? who.its_mean[k] : mean);
        found.highest_recurring_frame.push_back(who.second_surest_frame[k] > mean ? who.its_mean[k]
                                                                                  : mean);
    }
    for (const auto& [address, own] : who.by_address)
        found.payload_by_address[address] = own.read();
    return found;
}

levels traffic_sums::of_the_signal(const traffic_summary& heard, bool with_preambles) const
{
    sums all;
    for (const auto& sender : heard.senders) {
        if (const auto own = d_senders.find(sender.number);
            sender.is_loud && own != d_senders.end()) {
            if (with_preambles)
                all.add(own->second.preambles);
            all.add(own->second.payload);
        }
    }
    return all.read();
}

levels traffic_sums::of_the_pauses(const traffic& heard) const
{
    auto all = d_pauses;
    for (const auto& [number, who] : d_senders)
        if (!heard.is_a_sender(number))
            all.add(who.payload);
    return all.read();
}

std::pair<levels, double> traffic_sums::of_the_lulls() const
{
    lull_sums quietest;
    for (const auto& [level, lull] : d_lulls) {
        const double windows = quietest.all.windows();
        if (windows >= fewest_lull_windows &&
            lull.loudness / lull.all.windows() > lull_tolerance * quietest.loudness / windows)
            break;
        quietest.all.add(lull.all);
        quietest.loudness += lull.loudness;
    }
    return {quietest.all.read(), quietest.loudness / quietest.all.windows()};
}

void waiting_sums::add(double seconds, const float* powers)
{
    d_seconds.push_back(seconds);
    d_powers.insert(d_powers.end(), powers, powers + d_channels);
}

void waiting_sums::follow(const traffic& heard)
{
    std::size_t n = 0;
    for (; n < d_seconds.size() && d_seconds[n] <= heard.decided_seconds(); ++n)
        d_sums.add(heard.at(d_seconds[n], 0), &d_powers[n * d_channels]);
    d_seconds.erase(d_seconds.begin(), d_seconds.begin() + n);
    d_powers.erase(d_powers.begin(), d_powers.begin() + n * d_channels);
    d_sums.follow(heard);
}

traffic_sums waiting_sums::read(const traffic& heard) const
{
    auto so_far = *this;
    so_far.follow(heard);
    so_far.d_sums.close(heard);
    return so_far.d_sums;
}

} // namespace gr::nbplc::measure
