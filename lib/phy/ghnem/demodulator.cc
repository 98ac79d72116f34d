#include "phy/ghnem/demodulator.h"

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

private:
    progress read_frame(const line_view& line, std::int64_t sign_change,
                        std::vector<decoded_frame>& frames) override
    {
        const auto& plan = d_mask.plan();
        const int size = plan.ofdm.fft_size, overlap = plan.ofdm.overlap;
        // The sign changes in the middle of the overlap before S2.
        const auto origin = sign_change + overlap / 2;
        const int first_header = (1 + ces_symbols) * size;
        const int header_end = first_header + header_symbols(d_mask) * size;
        if (const auto wanted = origin + header_end + slack_samples; !line.reaches(wanted))
            return {true, wanted};

        tone_tracker tracker(d_mask, d_transform, line, origin,
                             {1, s1_symbols * size + overlap, false});
        const auto table = tracker.fit(s1_values(plan));
        tracker.place_window(line, first_header, size, overlap, window_test_symbols, 2, table);
        for (int body = first_header; body < header_end; body += size)
            tracker.read(line, body, overlap, 2);
        const auto identity = read_identity(tracker.received());
        if (!identity)
            return {false, sign_change};

        decoded_frame frame;
        const int bits = identity->bits_per_tone;
        frame.start_sample = tracker.start(table);
        frame.samples = frame_samples(d_mask, bits, identity->payload_symbols);
        const auto end = frame.start_sample + frame.samples;
        if (!line.reaches(end + slack_samples))
            return {true, end + slack_samples};

        // Header symbols have no guard and disturb each other, so only the payload is measured.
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
        const auto resume = frame.evm_db < -20 ? end - size : sign_change;
        frames.push_back(std::move(frame));
        return {false, resume};
    }

    static std::optional<frame_identity> read_identity(const tone_grid& header)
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
        for (std::size_t i = 0; i < soft.size(); ++i)
            sums[i % identity_bits] += std::clamp(soft[i], -1.0f, 1.0f);
        fec::bits packed;
        for (float sum : sums)
            packed.push_back(sum < 0);
        return unpack_identity(packed);
    }
};

} // namespace

std::unique_ptr<demodulator> make_demodulator(const tone_mask& mask)
{
    return std::make_unique<test_signal_demodulator>(mask);
}

} // namespace gr::nbplc::phy::ghnem
