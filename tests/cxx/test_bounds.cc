// SPDX-License-Identifier: GPL-3.0-or-later
// The verdict's arithmetic, on readings that are small enough to work out by hand.
#include "support.h"

#include "rules/channel_bounds.h"
#include "rules/merge.h"
#include "rules/recorder.h"
#include "rules/rice.h"
#include "spec/units.h"

namespace
{

using namespace gr::nbplc;
using namespace gr::nbplc::rules;

constexpr std::size_t made_up_channels = 100;

std::vector<float> all_at(double value) { return std::vector<float>(made_up_channels, value); }

measure::levels steady_levels(double dbuv, double windows)
{
    const auto volts = all_at(volts_from_dbuv(dbuv));
    return {windows, volts, volts, volts};
}

/// A settled 9 kHz bank from 150 kHz up, in which every detector reads a steady level.
measure::bank_reading steady_bank(double dbuv)
{
    measure::bank_reading bank;
    bank.name = "B";
    bank.rbw_hz = wide_rbw_hz;
    bank.seconds = 1;
    for (std::size_t k = 0; k < made_up_channels; ++k)
        bank.frequency_hz.push_back(150e3 + 2e3 * k);
    bank.span = {bank.frequency_hz.front(), bank.frequency_hz.back()};
    bank.peak_dbuv = bank.quasi_peak_dbuv = bank.average_dbuv = bank.rms_dbuv = bank.mean_dbuv =
        all_at(dbuv);
    bank.edge_peak_dbuv = all_at(-100);
    bank.correction_db = all_at(0);
    bank.activity.frames = steady_levels(dbuv, 9000);
    return bank;
}

recorder_floor noise_of(double dbuv)
{
    const std::vector<double> nothing(made_up_channels);
    return {std::vector<double>(made_up_channels, volts_from_dbuv(dbuv)), nothing, nothing};
}

/// Gives the bank one more sender, whose frames read steadily and take a fifth of the time.
void add_sender(measure::bank_reading& bank, timing& time, double dbuv, double windows,
                int frames = 10)
{
    const auto own = steady_levels(dbuv, windows);
    bank.activity.senders.push_back(
        {{own, own, own.mean, own.mean, {}}, own, own.mean, own.mean, own.mean});
    time.senders.push_back({int(time.senders.size()), frames, 0.2, 0.2, 0.1, 0.1, false, true});
}

struct made_up_input : witness {
    made_up_input(const char* name, double rate) : witness({"g3-cenelec-a"}, {})
    {
        options.name = name;
        is_waveform = true;
        sample_rate = rate;
    }
    std::vector<span_bounds> bounds_on(const limit&, const common_facts&) const override
    {
        return {};
    }
    std::vector<condition> conditions(const common_facts&) const override { return {}; }
};

const limit line_at_50{
    "out-of-band", detector::average, wide_rbw_hz, {{200e3, 50}, {400e3, 50}}, "", evidence::user};

input_bounds reads(const witness& input, frequency_range span, double upper_dbuv, double lower_dbuv,
                   unsigned failure_assumes = 0)
{
    point here{span.start_hz, held_against(50, upper_dbuv), held_against(50, lower_dbuv)};
    here.failure_assumes = failure_assumes;
    return {{span, {here}}, &input, 0};
}

} // namespace

BOOST_AUTO_TEST_CASE(a_computed_reading_is_both_of_its_bounds, *utf::tolerance(1e-4f))
{
    const auto bounds = bound_channels(steady_bank(60), detector::quasi_peak, {}, nullptr, {});
    BOOST_TEST(bounds.upper_dbuv[5] == 60.0f);
    BOOST_TEST(bounds.lower_dbuv[5] - bounds.explained_db[5] == 60.0f);
}

BOOST_AUTO_TEST_CASE(an_unsettled_meter_is_bounded_by_the_peak, *utf::tolerance(1e-4f))
{
    auto bank = steady_bank(40);
    bank.peak_dbuv = all_at(52);
    timing short_record;
    short_record.settled = false;
    BOOST_TEST(bound_channels(bank, detector::average, short_record, nullptr, {}).upper_dbuv[5] ==
               52.0f);
}

BOOST_AUTO_TEST_CASE(noise_comes_off_noise_in_power_and_off_a_carrier_in_volts)
{
    // Noise of 40 dBuV r.m.s. reads 45.4 at most. From 56 that leaves 55.6 in power, or 53.0.
    auto noise_like = steady_bank(50);
    noise_like.quasi_peak_dbuv = all_at(56);
    auto carrier_like = noise_like;
    noise_like.activity.frames.mean = all_at(mean_of_noise * volts_from_dbuv(50));
    const auto floor = noise_of(40);
    const auto own_dbuv = [&](const auto& bank) {
        return 56 - bound_channels(bank, detector::quasi_peak, {}, &floor, {}).explained_db[5];
    };
    BOOST_TEST(std::abs(own_dbuv(noise_like) - 55.6) < 0.1);
    BOOST_TEST(std::abs(own_dbuv(carrier_like) - 53.0) < 0.1);
}

BOOST_AUTO_TEST_CASE(the_worst_sender_gives_the_bounds)
{
    auto bank = steady_bank(45);
    bank.peak_dbuv = all_at(56);
    timing gated;
    add_sender(bank, gated, 44, 5000);
    add_sender(bank, gated, 54, 900);
    const auto bounds = bound_channels(bank, detector::average, gated, nullptr, {});
    BOOST_TEST(std::abs(bounds.upper_dbuv[5] - 54) < 0.01);
    // 15 % of the time may lie between frames.
    BOOST_TEST(std::abs(bounds.lower_dbuv[5] - bounds.explained_db[5] - 52.6) < 0.05);
    BOOST_TEST((bounds.upper_sender[5].sender == 1 && bounds.lower_sender[5].sender == 1));
}

BOOST_AUTO_TEST_CASE(a_sender_with_few_windows_is_bounded_by_its_peak_and_fails_nothing)
{
    auto bank = steady_bank(45);
    bank.peak_dbuv = all_at(70);
    timing gated;
    add_sender(bank, gated, 44, 5000);
    add_sender(bank, gated, 60, 3);
    bank.activity.senders[1].frames.peak = all_at(volts_from_dbuv(65));
    const auto bounds = bound_channels(bank, detector::average, gated, nullptr, {});
    BOOST_TEST(std::abs(bounds.upper_dbuv[5] - 65) < 0.01);
    BOOST_TEST(std::abs(bounds.lower_dbuv[5] - 45) < 0.01);
}

BOOST_AUTO_TEST_CASE(what_the_gates_leave_out_is_bounded_by_the_peak)
{
    auto bank = steady_bank(40);
    bank.peak_dbuv = all_at(46);
    bank.peak_dbuv[5] = 70;
    timing gated;
    add_sender(bank, gated, 44, 5000);
    const auto bounds = bound_channels(bank, detector::average, gated, nullptr, {});
    BOOST_TEST(std::abs(bounds.upper_dbuv[5] - 70) < 0.01);
    BOOST_TEST(std::abs(bounds.upper_dbuv[50] - 44) < 0.01);
}

BOOST_AUTO_TEST_CASE(a_sound_that_is_heard_once_among_others_neither_fails_nor_passes)
{
    auto bank = steady_bank(45);
    bank.peak_dbuv = all_at(56);
    timing gated;
    add_sender(bank, gated, 44, 5000);
    add_sender(bank, gated, 54, 900, 1);
    const auto bounds = bound_channels(bank, detector::average, gated, nullptr, {});
    BOOST_TEST(std::abs(bounds.upper_dbuv[5] - 54) < 0.01);
    BOOST_TEST(std::abs(bounds.lower_dbuv[5] - 45) < 0.01);
}

BOOST_AUTO_TEST_CASE(a_drawn_envelope_lies_between_the_bounds_of_rice)
{
    dice draw;
    constexpr int windows = 100'000;
    for (const double carrier : {0.7, 1.5, 5.0}) {
        for (const double time_on : {0.1, 0.5, 1.0}) {
            double mean = 0, power = 0;
            for (int n = 0; n < windows; ++n) {
                const std::complex<double> noise(draw.normal(), draw.normal());
                const double envelope =
                    std::abs(noise / std::sqrt(2.0) + (n < time_on * windows ? carrier : 0));
                mean += envelope / windows;
                power += envelope * envelope / windows;
            }
            const double own = carrier * time_on;
            const double least = mean_without_noise(mean, std::sqrt(power), 1, windows);
            BOOST_TEST(least < 1.03 * own);
            BOOST_TEST(carrier_with_the_mean(mean, 1) > 0.97 * own);
            if (carrier > 1)
                BOOST_TEST(least > 0.75 * own);
        }
    }
}

BOOST_AUTO_TEST_CASE(the_floor_is_what_the_pauses_hold_without_their_carriers)
{
    measure::observation seen;
    seen.sample_rate = 1e6;
    auto& bank = seen.banks.emplace_back(steady_bank(60));
    bank.activity.has_pauses = true;
    bank.activity.lulls = steady_levels(30, 1e6);
    bank.activity.lulls.rms[50] = volts_from_dbuv(55);
    const auto noise = find_floors(seen, find_plan("g3-cenelec-a"), {}, 420e3)[0].noise;
    // A quantiser may be up to 6 dB noisier during the frames.
    for (auto k : {20, 50})
        BOOST_TEST(std::abs(dbuv_from_power(noise[k] * noise[k]) - 36) < 0.1);
}

BOOST_AUTO_TEST_CASE(a_recorder_droops_as_an_average_over_one_sample_does)
{
    measure::observation seen;
    seen.sample_rate = 1e6;
    check_options flat;
    flat.flat_to_hz = 480e3;
    const auto& plan = find_plan("prime");
    BOOST_TEST(std::abs(recorder(seen, plan, {}).droop_db(420e3) - 2.69) < 0.01);
    BOOST_TEST(recorder(seen, plan, flat).droop_db(420e3) == 0);
    BOOST_TEST(recorder(seen, plan, flat).trusted_to_hz() == 480e3);
}

BOOST_AUTO_TEST_CASE(a_proven_failure_counts_over_a_pass_and_a_pass_over_doubt)
{
    const made_up_input a("a", 1e6), b("b", 1e6);
    const frequency_range all = line_at_50.span(), lower_half{200e3, 300e3};
    const auto outcome_of = [](const std::vector<input_bounds>& said, double guard_db = 0) {
        return merge(line_at_50, said, guard_db).rule.result;
    };
    BOOST_CHECK(outcome_of({reads(a, all, 55, 45), reads(b, all, 48, 40)}) == outcome::pass);
    BOOST_CHECK(outcome_of({reads(a, all, 55, 53), reads(b, all, 48, 40)}) == outcome::fail);
    BOOST_CHECK(outcome_of({reads(a, all, 55, 45), reads(b, lower_half, 48, 40)}) ==
                outcome::inconclusive);
    BOOST_CHECK(outcome_of({reads(a, all, 48, 40)}, 3) == outcome::inconclusive);
    const auto stretches = merge(line_at_50, {reads(b, lower_half, 48, 40)}, 0).rule.stretches;
    BOOST_CHECK(stretches.size() == 2 && stretches[1].result == outcome::not_assessed);
}

BOOST_AUTO_TEST_CASE(only_an_input_without_the_same_fault_overrules_a_failure)
{
    const made_up_input direct("direct", 1e6), again("again", 1e6), faster("faster", 2e6);
    made_up_input filtered("filtered", 1e6);
    filtered.band_missing = "a high-pass";
    const auto outcome_of = [&](unsigned assumed, const witness& other) {
        const auto all = line_at_50.span();
        return merge(line_at_50, {reads(direct, all, 55, 53, assumed), reads(other, all, 48, 40)},
                     0)
            .rule.result;
    };
    BOOST_CHECK(outcome_of(no_distortion, filtered) == outcome::pass);
    BOOST_CHECK(outcome_of(no_distortion, faster) == outcome::fail);
    BOOST_CHECK(outcome_of(no_alias, faster) == outcome::pass);
    BOOST_CHECK(outcome_of(no_alias, again) == outcome::fail);
    BOOST_CHECK(outcome_of(0, filtered) == outcome::fail);
}
