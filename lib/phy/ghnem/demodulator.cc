// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/families.h"

#include "fec/scrambler.h"
#include "phy/ghnem/test_frame.h"
#include "phy/preamble_demodulator.h"
#include "phy/tone_tracker.h"

namespace gr::nbplc::phy::ghnem
{
namespace
{

constexpr int window_test_symbols = 4;
// Other data than the seed's would read far above this.
constexpr double worst_matching_evm_db = 0;

/// Reads the header of our own test signal, makes the same payload again and compares.
class test_signal_demodulator : public preamble_demodulator
{
public:
    using preamble_demodulator::preamble_demodulator;

    int header_samples() const override
    {
        return before_origin() + end_of_header() + d_mask.plan().ofdm.overlap;
    }

private:
    struct header_reading {
        tone_tracker tracker;
        std::int64_t start;
        std::optional<frame_identity> identity;
        float agreement;
    };

    int before_origin() const
    {
        return s1_symbols * d_mask.plan().ofdm.fft_size + d_mask.plan().ofdm.overlap;
    }
    int start_of_header() const { return (1 + ces_symbols) * d_mask.plan().ofdm.fft_size; }
    int end_of_header() const
    {
        return start_of_header() + header_symbols(d_mask) * d_mask.plan().ofdm.fft_size;
    }
    /// The sign changes in the middle of the overlap before S2.
    std::int64_t origin_of(std::int64_t sign_change) const
    {
        return sign_change + d_mask.plan().ofdm.overlap / 2;
    }

    header_reading read_header_symbols(const line_view& line, std::int64_t sign_change)
    {
        const int size = d_mask.plan().ofdm.fft_size, overlap = d_mask.plan().ofdm.overlap;
        tone_tracker tracker(d_mask, d_transform, line, origin_of(sign_change),
                             {1, before_origin(), false}, d_follows_carrier);
        const auto table = tracker.fit(s1_values(d_mask.plan()));
        tracker.place_window(line, start_of_header(), size, overlap, window_test_symbols, 2, table);
        for (int body = start_of_header(); body < end_of_header(); body += size)
            tracker.read(line, body, overlap, 2);
        const auto start = tracker.start(table);
        const auto [identity, agreement] = read_identity(tracker.received());
        return {std::move(tracker), start, identity, agreement};
    }

    std::optional<header_sighting> read_header(const line_view& line,
                                               std::int64_t sign_change) override
    {
        const auto [tracker, start, identity, agreement] = read_header_symbols(line, sign_change);
        if (!identity)
            return std::nullopt;
        const std::int64_t samples =
            frame_samples(d_mask, identity->bits_per_tone, identity->payload_symbols);
        return header_sighting{start, samples, agreement, tracker.carrier_offset_hz().value_or(0)};
    }

    progress read_frame(const line_view& line, std::int64_t sign_change,
                        std::vector<decoded_frame>& frames) override
    {
        const auto& plan = d_mask.plan();
        const int size = plan.ofdm.fft_size, header_end = end_of_header();
        if (const auto wanted = origin_of(sign_change) + header_end + slack_samples;
            !line.reaches(wanted))
            return {true, wanted};
        auto [tracker, start, identity, agreement] = read_header_symbols(line, sign_change);
        if (!identity)
            return {false, sign_change};

        decoded_frame frame;
        const int bits = identity->bits_per_tone;
        frame.start_sample = start;
        frame.samples = frame_samples(d_mask, bits, identity->payload_symbols);
        const auto end = frame.start_sample + frame.samples;
        if (!line.reaches(end + slack_samples))
            return {true, end + slack_samples};

        // With no guard interval, header symbols disturb each other. Only the payload is measured.
        const int tones = d_mask.live().size();
        tone_grid sent(tones), received(tones);
        int body = header_end + plan.ofdm.guard(bits);
        for (const auto& symbol : payload_values(plan, *identity)) {
            cfloat* known = sent.add_symbol();
            for (int k = 0; k < tones; ++k)
                known[k] = symbol[d_mask.live()[k] - plan.first_tone];
            tracker.read(line, body, plan.ofdm.cyclic_prefix(bits), bits, known);
            std::copy_n(tracker.received()[tracker.received().symbols() - 1], tones,
                        received.add_symbol());
            body += plan.ofdm.symbol_period(bits);
        }
        const int symbols = received.symbols();
        const auto taps =
            measure_quality(received, sent, std::vector<float>(symbols, 1),
                            &tracker.notes()[header_symbols(d_mask)], tracker.volts(), frame);
        sample_constellation(
            symbols, tones, [&](int i, int k) { return received[i][k] / taps[k]; }, frame);
        frame.modulation = modulations(plan)[bits - 1].name;
        frame.delimiter = "test";
        frame.header = {{"seed", identity->seed},
                        {"number", identity->number},
                        {"payload_symbols", identity->payload_symbols}};
        frame.checks = {{"header_crc", true},
                        {"test_data", frame.evm_db < worst_matching_evm_db},
                        {"complete", end - slack_samples <= line.end}};
        frame.clock_offset_ppm = 1e6 * tracker.clock_offset();
        frame.frequency_offset_hz = tracker.carrier_offset_hz();
        const auto resume = frame.evm_db < -20 ? end - size : sign_change;
        frames.push_back(std::move(frame));
        return {false, resume};
    }

    /// With how well the repeats of each bit agree, up to 1.
    static std::pair<std::optional<frame_identity>, float> read_identity(const tone_grid& header)
    {
        fec::soft_bits soft;
        for (int i = 0; i < header.symbols(); ++i) {
            for (int k = 0; k < header.tones(); ++k) {
                const cfloat value = header[i][k] * phasor(2);
                soft.insert(soft.end(), {value.real(), value.imag()});
            }
        }
        fec::pn_sequence().descramble(soft);
        fec::soft_bits sums(identity_bits);
        float all = 1e-20f, agreeing = 0;
        for (std::size_t i = 0; i < soft.size(); ++i) {
            const float value = std::clamp(soft[i], -1.0f, 1.0f);
            sums[i % identity_bits] += value;
            all += std::abs(value);
        }
        fec::bits packed;
        for (float sum : sums) {
            packed.push_back(sum < 0);
            agreeing += std::abs(sum);
        }
        return {unpack_identity(packed), agreeing / all};
    }
};

} // namespace

std::unique_ptr<demodulator> make_demodulator(const tone_mask& mask)
{
    return std::make_unique<test_signal_demodulator>(mask);
}

} // namespace gr::nbplc::phy::ghnem
