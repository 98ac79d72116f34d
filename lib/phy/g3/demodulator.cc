// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/families.h"

#include "fec/convolutional.h"
#include "fec/scrambler.h"
#include "phy/g3/encoder.h"
#include "phy/g3/payload_decoder.h"
#include "phy/g3/waveform.h"
#include "phy/preamble_demodulator.h"
#include "phy/tone_tracker.h"

#include <numeric>

namespace gr::nbplc::phy::g3
{
namespace
{

constexpr int window_test_symbols = 6;
// The share of the FCH's soft bits, by weight, that must side with the decoded header. Noise
// reaches about 0.38. A 5-bit CRC, tried in four variants, would let far too much through.
constexpr float least_fch_agreement = 0.48f;

// Noise and carriers set off the search with a fraction of this. Headers are read from -4 dB on.
constexpr float least_clear_preamble_snr = 4;

// After a clear preamble, nearly every soft bit sides with a header that is coded as ours is.
constexpr float codeword_fch_agreement = 0.85f;

struct fch_reading {
    fec::bits bits;
    float agreement;

    bool is_a_codeword() const { return agreement > codeword_fch_agreement; }
};

struct header_reading {
    frame_control control;
    const assumed::fch_variant* variant;
    float agreement;
};

dsp::tone_values values_of(const tone_phases& phases)
{
    dsp::tone_values values;
    to_values(phases, 1, values);
    return values;
}

class g3_demodulator : public preamble_demodulator
{
public:
    explicit g3_demodulator(const tone_mask& mask)
        : preamble_demodulator(mask, values_of(syncp_phases(mask.plan()))),
          d_ofdm(mask.plan().ofdm), d_fch_symbols(*mask.fch_symbols()),
          d_fch_interleaver(fch_interleaver(mask)), d_no_phases(mask.plan().tone_count()),
          d_syncp(values_of(syncp_phases(mask.plan())))
    {
    }

    int header_samples() const override { return before_sign_change() + body(d_fch_symbols); }

private:
    int prefix() const { return d_ofdm.cyclic_prefix(1); }
    int before_sign_change() const { return syncp_symbols * d_ofdm.fft_size; }

    /// From the sign change to the body of a symbol, the FCH's first being 0.
    int body(int symbol) const
    {
        return d_ofdm.preamble_symbols * d_ofdm.fft_size - before_sign_change() - d_ofdm.overlap +
               prefix() + symbol * d_ofdm.symbol_period(1);
    }

    /// The tracker that holds them, and where the frame starts.
    std::pair<tone_tracker, std::int64_t> read_fch_symbols(const line_view& line,
                                                           std::int64_t sign_change)
    {
        tone_tracker tracker(d_mask, d_transform, line, sign_change,
                             {preamble_amplitude, before_sign_change(), true}, d_follows_carrier);
        const auto table = fit_table(tracker);
        tracker.watch_for_impulses(line, body(0), window_test_symbols * d_ofdm.fft_size);
        tracker.place_window(line, body(0), d_ofdm.symbol_period(1), prefix(), window_test_symbols,
                             1, table);
        for (int symbol = 0; symbol < d_fch_symbols; ++symbol)
            tracker.read(line, body(symbol), prefix(), 1);
        const auto start = tracker.start(table);
        return {std::move(tracker), start};
    }

    std::optional<header_sighting> read_header(const line_view& line,
                                               std::int64_t sign_change) override
    {
        const auto [tracker, start] = read_fch_symbols(line, sign_change);
        const auto headers = read_headers(likeliest_fch(tracker));
        if (headers.empty())
            return std::nullopt;
        return header_sighting{start, std::int64_t(frame_samples(d_mask, headers[0].control)),
                               headers[0].agreement, tracker.carrier_offset_hz().value_or(0)};
    }

    progress read_frame(const line_view& line, std::int64_t sign_change,
                        std::vector<decoded_frame>& frames) override
    {
        if (const auto wanted = sign_change + body(d_fch_symbols) + slack_samples;
            !line.reaches(wanted))
            return {true, wanted};
        const auto [tracker, start] = read_fch_symbols(line, sign_change);
        std::optional<decoded_frame> result;
        bool clean_to_the_end = false;
        const auto fch = likeliest_fch(tracker);
        for (const auto& header : read_headers(fch)) {
            const std::int64_t end = start + frame_samples(d_mask, header.control);
            if (!line.reaches(end + slack_samples))
                return {true, end + slack_samples};
            auto own_tracker = tracker;
            auto frame = read_rest(line, header, own_tracker);
            frame.start_sample = start;
            frame.samples = end - start;
            if (!result || frame.ok())
                result = std::move(frame);
            if (result->ok()) {
                const auto& errors = own_tracker.errors();
                const float* last = errors[errors.symbols() - 1];
                clean_to_the_end =
                    std::accumulate(last, last + errors.tones(), 0.0f) < 0.03f * errors.tones();
                break;
            }
        }
        if (!result) {
            if (tracker.preamble_snr() > least_clear_preamble_snr)
                d_unread.push_back({start, tones_of(tracker), fch.bits, fch.is_a_codeword()});
            return {false, sign_change};
        }
        // A frame that broke off may have another inside the time that it claimed.
        const auto resume =
            clean_to_the_end ? start + result->samples - d_ofdm.fft_size : sign_change;
        frames.push_back(std::move(*result));
        return {false, resume};
    }

    tone_tracker::table_fit fit_table(const tone_tracker& tracker) const
    {
        const auto usual = tracker.fit(d_syncp);
        if (d_mask.plan().region != region::cenelec_bcd)
            return usual;
        // The stand-in looks much like the real table 7 samples away.
        const auto old = tracker.fit(values_of(cenelec_b_stand_in));
        return old.match > std::max(0.99f, usual.match) ? old : usual;
    }

    heard_tones tones_of(const tone_tracker& tracker) const
    {
        return d_keeps_tones ? tracker.heard(d_syncp) : heard_tones();
    }

    fch_reading likeliest_fch(const tone_tracker& tracker) const
    {
        const noise_map noise(tracker.errors());
        std::vector<int> tones(d_mask.live().size());
        std::iota(tones.begin(), tones.end(), 0);
        const bool coherent = format_of(d_mask.plan()).wide;
        fec::soft_bits soft;
        for (int symbol = 0; symbol < d_fch_symbols; ++symbol)
            append_soft_bits(tracker.aligned(), noise, symbol,
                             coherent || !symbol ? std::nullopt : std::optional(symbol - 1), tones,
                             1, soft);
        const int fch_bits = d_mask.plan().fch_bits();
        auto decoded =
            fec::viterbi(d_fch_interleaver.gather(soft.data(), 2 * (fch_bits + fec::tail_bits)));

        const auto spread = d_fch_interleaver.spread(fec::convolve(decoded));
        float agreeing = 0, all = 0;
        for (std::size_t i = 0; i < soft.size(); ++i) {
            agreeing += spread[i] ? -soft[i] : soft[i];
            all += std::abs(soft[i]);
        }
        decoded.resize(fch_bits);
        return {std::move(decoded), agreeing / all};
    }

    /// Every variant under which the FCH makes sense, the likeliest first.
    std::vector<header_reading> read_headers(const fch_reading& fch) const
    {
        std::vector<header_reading> headers;
        if (!(fch.agreement > least_fch_agreement))
            return headers;
        const bool coherent = format_of(d_mask.plan()).wide;
        for (const auto& variant : assumed::fch_variants) {
            if (coherent && !variant.crc5_top_bit_last)
                continue; // there is no CRC5
            auto header = fch.bits;
            if (variant.scrambled)
                fec::pn_sequence().scramble(header);
            const auto control = unpack_fch(d_mask.plan(), header, variant);
            if (control && (!control->has_payload() || payload_layout(d_mask, *control).possible()))
                headers.push_back({*control, &variant, fch.agreement});
        }
        return headers;
    }

    decoded_frame read_rest(const line_view& line, const header_reading& header,
                            tone_tracker& tracker) const
    {
        const auto& control = header.control;
        tracker.refine(
            live_values(d_mask, encode_fch(d_mask, control, d_no_phases, *header.variant)));
        decoded_frame frame;
        frame.delimiter = delimiters[control.delimiter].name;
        frame.fch_variant = header.variant->name;
        frame.checks["fch_crc"] = true;
        frame.header = {{"fcs", control.fcs}, {"ssca", control.ssca}};
        int bits = 1;
        if (control.has_payload()) {
            frame.modulation = modulation_of(d_mask.plan(), control).name;
            frame.header = {{"pdc", control.pdc},
                            {"fl", control.fl},
                            {"tone_map", control.tone_map},
                            {"rs_blocks", control.rs_blocks}};
            bits = std::max(control.bits_per_tone(), control.coherent ? 2 : 1); // pilots are QPSK
            const int first = d_fch_symbols + (control.coherent ? 2 : 0);
            for (int i = 0, count = payload_layout(d_mask, control).symbols(); i < count; ++i)
                tracker.read(line, body(first + i), prefix(), bits);
        }
        const noise_map noise(tracker.errors());
        if (control.has_payload())
            decode_payload(d_mask, control, tracker.aligned(), noise, frame);
        frame.tones = tones_of(tracker);
        frame.clock_offset_ppm = 1e6 * tracker.clock_offset();
        frame.frequency_offset_hz = tracker.carrier_offset_hz();

        const auto measure = [&](const tone_grid& sent) {
            return measure_quality(tracker.received(), sent, noise.symbol, tracker.notes().data(),
                                   tracker.volts(), frame);
        };
        // The nearest points make no assumption about fill and pad bits, but flatter a noisy frame.
        auto taps = measure(tracker.decided());
        if (frame.ok() && frame.evm_db > -(4 + 5 * bits))
            taps = measure(live_values(
                d_mask, encode(d_mask, control, frame.payload, d_no_phases, *header.variant)));

        const auto& received = tracker.received();
        const int first = control.has_payload() ? d_fch_symbols : 1;
        const auto point = [&](int i, int k) {
            const cfloat before = control.coherent ? taps[k] : received[first + i - 1][k];
            return received[first + i][k] * std::conj(before) / (std::norm(taps[k]) + 1e-20f);
        };
        sample_constellation(received.symbols() - first, received.tones(), point, frame);
        return frame;
    }

    const ofdm_parameters& d_ofdm;
    int d_fch_symbols;
    interleaver d_fch_interleaver;
    tone_phases d_no_phases;
    dsp::tone_values d_syncp;
};

} // namespace

std::unique_ptr<demodulator> make_demodulator(const tone_mask& mask)
{
    return std::make_unique<g3_demodulator>(mask);
}

} // namespace gr::nbplc::phy::g3
