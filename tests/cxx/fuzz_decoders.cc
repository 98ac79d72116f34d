// SPDX-License-Identifier: GPL-3.0-or-later
// Noise would hardly ever get past a header's CRC, so these send well-formed lies.

#include "support.h"

#include "dsp/ofdm_synthesiser.h"
#include "phy/decoder.h"
#include "phy/g3/encoder.h"
#include "phy/g3/waveform.h"
#include "phy/prime/framer.h"

using namespace gr::nbplc;
using namespace gr::nbplc::phy;

namespace
{

tone_mask any_mask(dice& roll, const band_plan& plan)
{
    std::vector<int> silent;
    const auto share = roll.below(2) * roll.below(100);
    for (int tone = plan.first_tone; tone <= plan.last_tone - 3; ++tone)
        if (roll.below(100) < share)
            silent.push_back(tone);
    try {
        return {plan.name, {}, false, silent};
    } catch (const std::invalid_argument&) {
        return {plan.name};
    }
}

std::vector<tone_phases> any_symbols(dice& roll, const band_plan& plan)
{
    std::vector<tone_phases> symbols(roll.below(40));
    for (auto& phases : symbols)
        for (auto byte : roll.bytes(plan.tone_count()))
            phases.push_back(byte % phases_per_turn);
    return symbols;
}

std::vector<decoded_frame> decode(dice& roll, const tone_mask& mask,
                                  const std::vector<float>& samples)
{
    decoder receiver(mask, mask.plan().ofdm.sample_rate_hz);
    for (std::size_t done = 0, count; done < samples.size(); done += count) {
        count = std::min(1 + roll.below(30'000), samples.size() - done);
        receiver.feed(&samples[done], count);
    }
    receiver.finish();
    return receiver.frames();
}

void damage(dice& roll, std::vector<float>& samples)
{
    const auto start = samples.begin() + roll.below(samples.size());
    const auto stop = start + roll.below(samples.end() - start) / (1 + roll.below(30));
    const float extremes[] = {0, 1, 1e-42f, 1e-20f, 1e14f, 1e19f, -3e38f, NAN, INFINITY};
    const float value = roll.one_of(extremes);
    const std::vector<float> stretch(start, stop);
    switch (roll.below(6)) {
    case 0:
        return std::fill(start, stop, value);
    case 1:
        return std::generate(start, stop, [&] { return value * roll.normal(); });
    case 2:
        for (float& sample : samples)
            sample *= value;
        return;
    case 3:
        return void(samples.erase(start, stop));
    case 4:
        return samples.resize(start - samples.begin() + 1);
    default:
        samples.insert(samples.begin() + roll.below(samples.size()), stretch.begin(),
                       stretch.end());
    }
}

} // namespace

BOOST_AUTO_TEST_SUITE(fuzz, *utf::timeout(3000))

BOOST_AUTO_TEST_CASE(a_g3_header_with_any_fields_never_makes_noise_a_good_payload)
{
    dice roll;
    int headers = 0;
    for (int round = 0; round < fuzz_rounds(); ++round) {
        const char* plans[] = {"g3-cenelec-a", "g3-cenelec-b", "g3-fcc", "g3-arib"};
        const auto mask = any_mask(roll, find_plan(roll.one_of(plans)));
        g3::frame_control control;
        control.delimiter = roll.below(4);
        control.mod = roll.below(4);
        control.coherent = roll.below(2);
        control.fl = roll.below(512) >> roll.below(9);
        control.tone_map = roll.below(1 << 24) >> roll.below(24);
        control.rs_blocks = 1 + roll.below(2);
        const auto syncp = g3::syncp_phases(mask.plan());
        auto sent = g3::encode_fch(mask, control, syncp, roll.one_of(g3::assumed::fch_variants));
        dsp::ofdm_synthesiser synthesiser(mask);
        sent.payload_phases = any_symbols(roll, mask.plan());
        const auto samples = g3::waveform(synthesiser, syncp, sent, control.coherent);
        for (const auto& frame : decode(roll, mask, samples)) {
            ++headers;
            BOOST_TEST((frame.payload.empty() || !frame.ok()), "round " << round);
        }
    }
    BOOST_TEST(headers > fuzz_rounds() / 3);
}

BOOST_AUTO_TEST_CASE(a_prime_header_with_any_fields_gives_the_length_that_it_names)
{
    dice roll;
    int headers = 0;
    const tone_mask mask("prime");
    dsp::ofdm_synthesiser synthesiser(mask);
    for (int round = 0; round < fuzz_rounds(); ++round) {
        prime::header fields;
        fields.bits_per_tone = 1 + roll.below(4);
        fields.coded = roll.below(2);
        fields.len = roll.below(64) >> roll.below(6);
        fields.pad_len = roll.below(64) >> roll.below(6);
        fields.mac_h = roll.bytes(prime::header_bytes);
        auto sent = prime::encode_header(mask, fields);
        sent.payload_phases = any_symbols(roll, mask.plan());
        for (const auto& frame : decode(roll, mask, prime::waveform(synthesiser, sent))) {
            ++headers;
            BOOST_TEST(int(frame.payload.size()) ==
                           std::max(fields.mpdu_bytes(), prime::header_bytes),
                       "round " << round);
        }
    }
    BOOST_TEST(headers > fuzz_rounds() / 3);
}

BOOST_AUTO_TEST_CASE(a_damaged_frame_is_right_or_not_good_and_the_next_one_is_heard)
{
    dice roll;
    for (int round = 0; round < fuzz_rounds(); ++round) {
        const tone_mask mask(roll.one_of(band_plans()).name);
        frame_options options;
        options.modulation = roll.one_of(modulations(mask.plan())).name;
        const auto maker = make_framer(mask, options);
        dsp::ofdm_synthesiser synthesiser(mask);
        const auto size = std::min(maker->smallest_size() + roll.below(30), maker->largest_size());
        const auto sent = maker->random_frame(synthesiser, size, round, 0);
        auto samples = sent.samples;
        for (int times = 1 + roll.below(3); times--;)
            damage(roll, samples);
        samples.resize(samples.size() + mask.plan().ofdm.sample_rate_hz / 2);
        samples.insert(samples.end(), sent.samples.begin(), sent.samples.end());

        const auto frames = decode(roll, mask, samples);
        BOOST_TEST_CONTEXT("round " << round << ", " << mask.plan().name)
        {
            BOOST_TEST(
                (!frames.empty() && frames.back().ok() && frames.back().payload == sent.payload));
            // PRIME's payload has no check at this layer.
            for (const auto& frame : frames)
                if (frame.ok() && mask.plan().name != "prime")
                    BOOST_TEST(frame.payload == sent.payload);
        }
    }
}

BOOST_AUTO_TEST_SUITE_END()
