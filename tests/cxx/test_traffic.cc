// SPDX-License-Identifier: GPL-3.0-or-later
// The meter of frames, pauses and senders, on a line whose every step is known.
#include "support.h"

#include "measure/traffic_sums.h"

namespace
{

using namespace gr::nbplc::measure;
using part = moment::part;

constexpr double traffic_step = 1e-4, traffic_preamble = 6e-3;
constexpr float line_noise = 1e-6f;

struct made_up_frame {
    double start, stop;
    float power;
    float own_harmonics = 0;
    float emission = 0;            ///< its power in the one channel that the sums take
    const char* address = nullptr; ///< null if it does not decode
};

struct made_up_line {
    traffic heard{traffic_step, traffic_preamble};
    traffic_sums sums{1, traffic_sums::by_frame::highest};

    /// It goes as the instrument does: the sums lag, and the traffic forgets what they have had.
    made_up_line(const std::vector<made_up_frame>& frames, double seconds, bool forgets = false)
    {
        const auto frame_at = [&](double at) {
            for (const auto& each : frames)
                if (each.start <= at && at < each.stop)
                    return each;
            return made_up_frame{0, 0, 0};
        };
        double summed = 0;
        for (long n = 0; n < std::lround(seconds / traffic_step); ++n) {
            const double now = (n + 0.5) * traffic_step;
            const auto on = frame_at(now);
            const float half = (on.power + line_noise) / 2;
            heard.hear(now, {half, half, line_noise + on.own_harmonics, line_noise});
            for (const auto& each : frames)
                if (each.address && std::abs(now - each.stop - 0.02) < traffic_step)
                    heard.note_decoded(each.start, each.stop, each.address);
            for (; summed < heard.decided_seconds(); summed += traffic_step) {
                const float power = 1 + frame_at(summed).emission;
                sums.add(heard.at(summed, 0), &power);
            }
            sums.follow(heard);
            if (forgets)
                heard.forget_before(summed);
        }
        sums.close(heard);
    }
};

} // namespace

BOOST_AUTO_TEST_CASE(frames_and_pauses_are_found_where_they_are, *utf::tolerance(0.01))
{
    const made_up_line line({{0.1, 0.2, 1}, {0.5, 0.55, 1}}, 1);
    const auto summary = line.heard.read();
    BOOST_TEST_REQUIRE(summary.senders.size() == 1u);
    BOOST_TEST(summary.senders[0].frames == 2);
    BOOST_TEST(summary.senders[0].longest_frame == 0.1);
    BOOST_TEST(summary.duty == 0.15);
    BOOST_TEST(summary.since_seconds == 0.9);
    BOOST_TEST(summary.longest_silence_seconds == 0.3);
    const auto what = [&](double seconds, double reach) {
        return line.heard.at(seconds, reach).what;
    };
    BOOST_CHECK(what(0.103, 0) == part::preamble && what(0.15, 0) == part::payload);
    BOOST_CHECK(what(0.205, 0) == part::pause && what(0.205, 0.01) == part::margin);
    BOOST_CHECK(what(0.999, 0) == part::unknown);
}

BOOST_AUTO_TEST_CASE(a_short_burst_is_noise_however_loud, *utf::tolerance(0.03))
{
    const made_up_line line({{0.01, 0.11, 1}, {0.2, 0.2015, 100}}, 0.35);
    const auto summary = line.heard.read();
    BOOST_TEST_REQUIRE(summary.senders.size() == 1u);
    BOOST_TEST(summary.senders[0].frames == 1);
    const auto& pauses = summary.pause_power.value();
    // The pauses lack the frame's margins, and the last 6 ms, which are not decided.
    BOOST_TEST(pauses[lower_half] + pauses[upper_half] == 100 * 0.0015 / 0.242);
}

BOOST_AUTO_TEST_CASE(senders_are_told_by_their_level_and_by_their_harmonics)
{
    const made_up_line line({{0.05, 0.15, 1},
                             {0.2, 0.25, 0.25f},
                             {0.3, 0.32, 1, 1e-4f},
                             {0.4, 0.5, 1.1f},
                             {0.6, 0.61, 0.02f},
                             {0.7, 0.8, 1e-3f}},
                            1);
    const auto senders = line.heard.read().senders;
    BOOST_TEST_REQUIRE(senders.size() == 4u);
    BOOST_TEST((senders[0].frames == 2 && senders[2].is_loud && !senders[3].is_loud));
    BOOST_TEST(line.heard.at(0.1, 0).sender == line.heard.at(0.45, 0).sender);
    BOOST_TEST(line.heard.at(0.1, 0).sender != line.heard.at(0.31, 0).sender);
    BOOST_CHECK(line.heard.at(0.75, 0).what == part::pause);
}

BOOST_AUTO_TEST_CASE(the_gate_passes_a_preamble_only_as_often_as_long_frames_have_one)
{
    std::vector<made_up_frame> frames;
    for (int n = 0; n < 9; ++n)
        frames.push_back({0.05 + 0.1 * n, 0.08 + 0.1 * n, 1});
    const made_up_line line(frames, 1);
    std::vector<int> with_a_preamble;
    for (int n = 0; n < 9; ++n) {
        BOOST_TEST(line.heard.at(frames[n].start + 0.02, 0).gated);
        if (line.heard.at(frames[n].start + 0.003, 0).gated)
            with_a_preamble.push_back(n);
    }
    // 30 ms and three payloads of 23 ms make the 0.1 s.
    BOOST_TEST(with_a_preamble == std::vector({0, 4, 8}));
}

BOOST_AUTO_TEST_CASE(a_frame_that_the_record_starts_in_is_a_fragment)
{
    const auto senders = made_up_line({{0, 0.05, 0.5f}, {0.1, 0.3, 1}}, 0.4).heard.read().senders;
    BOOST_TEST_REQUIRE(senders.size() == 2u);
    BOOST_TEST((!senders[0].is_fragment && senders[1].is_fragment));
}

BOOST_AUTO_TEST_CASE(modems_that_sound_alike_are_told_by_their_address, *utf::tolerance(0.01f))
{
    const made_up_line line({{0.05, 0.1, 1, 0, 99, "dirty"},
                             {0.2, 0.3, 1},
                             {0.35, 0.55, 1, 0, 0, "clean"},
                             {1.05, 1.1, 1, 0, 99, "dirty"}},
                            2, true);
    const auto summary = line.heard.read();
    BOOST_TEST_REQUIRE(summary.senders.size() == 1u);
    const auto own = line.sums.of_sender(summary.senders[0].number);
    BOOST_TEST(own.payload_by_address.size() == 2u);
    BOOST_TEST(own.payload_by_address.at("dirty").mean[0] == 10.0f);
    BOOST_TEST(own.payload_by_address.at("clean").mean[0] == 1.0f);
    BOOST_TEST(own.payload.mean[0] < 4.0f);
    BOOST_TEST(own.highest_frame[0] == 10.0f);
    BOOST_TEST(own.highest_recurring_frame[0] == 10.0f);
    BOOST_TEST(line.sums.of_the_pauses(line.heard).rms[0] == 1.0f);
}

BOOST_AUTO_TEST_CASE(a_weak_frame_that_decodes_is_no_noise, *utf::tolerance(0.01))
{
    const made_up_line line({{0.05, 0.15, 1}, {0.3, 0.5, 1e-3f, 0, 0, ""}}, 1.5, true);
    const auto pauses = line.heard.read().clear_pause_power.value();
    BOOST_TEST((pauses[lower_half] + pauses[upper_half]) / line_noise == 1.0);
}
