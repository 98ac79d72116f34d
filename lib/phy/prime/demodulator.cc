// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/families.h"

#include "fec/convolutional.h"
#include "phy/prime/chirp_search.h"
#include "phy/prime/line_code.h"
#include "phy/prime/step_reader.h"

namespace gr::nbplc::phy::prime
{
namespace
{

// An 8-bit CRC alone would let noise through every few minutes.
constexpr float least_header_agreement = 0.68f;
// A weaker header must have this coherence instead. Measured: ten minutes of noise reach 0.42, and
// headers at an SNR of 1.25 dB have 0.64.
constexpr float least_header_coherence = 0.52f;
// That of an SNR of about 9 dB. Noise is not why a cleaner header fails, so it is not tried again.
constexpr float least_share_to_retry = 0.1f;
// After a clear chirp, nearly every step sides with a header that is coded as ours is.
constexpr float codeword_agreement = 0.85f;
// Noise and symbols match the chirp by about 0.1, and that of a readable header by over this.
constexpr float least_clear_chirp_match = 0.85f;

class prime_demodulator : public demodulator
{
public:
    explicit prime_demodulator(const tone_mask& mask)
        : d_mask(mask), d_plan(mask.plan()), d_transform(mask), d_search(d_plan),
          d_header_code(mask), d_chirp(tones)
    {
        const auto samples = chirp(mask);
        d_transform.read({samples.data(), 0, std::int64_t(samples.size()), true}, 0, 0,
                         d_chirp.data());
    }

    // The search runs on through every payload. That has no check of its own, so another header
    // inside it is how we learn that it broke off.
    std::int64_t scan(const line_view& line, std::vector<decoded_frame>& frames) override
    {
        while (d_search.position() < line.end &&
               line.reaches(d_search.latest_needed() + header_samples())) {
            for (const auto start : d_search.step(line)) {
                step_reader reader(d_transform, d_mask, line, start);
                if (const auto fields = read_header(reader)) {
                    finish_frame(line, start, frames);
                    d_open.emplace(open_frame{
                        start, std::int64_t(frame_samples(d_plan, fields->len)), *fields, reader});
                } else if (reader.chirp_match(line, d_chirp) > least_clear_chirp_match) {
                    note_unread(line, start, reader);
                }
            }
            if (d_open && d_search.position() >= d_open->start + d_open->samples)
                finish_frame(line, line.end, frames);
        }
        if (line.final || is_known_to_be_whole(line))
            finish_frame(line, line.end, frames);
        return std::min(d_search.earliest_needed(), d_open ? d_open->start : line.end);
    }

    std::optional<header_sighting> find_header(const line_view& excerpt) override
    {
        d_search.restart();
        while (d_search.position() + header_samples() <= excerpt.end) {
            for (const auto start : d_search.step(excerpt)) {
                const step_reader reader(d_transform, d_mask, excerpt, start);
                if (const auto fields = read_header(reader))
                    return header_sighting{
                        start, std::int64_t(frame_samples(d_plan, fields->len)),
                        agreement(reader, *fields),
                        reader.carrier_offset_hz(encode_header(d_mask, *fields))};
            }
        }
        return std::nullopt;
    }

    int header_samples() const override { return frame_samples(d_plan, 0); }

private:
    struct open_frame {
        std::int64_t start, samples;
        header fields;
        step_reader reader;
    };

    /// The search goes in long steps, which would hold a live frame back. This looks at what is
    /// left of the open frame as soon as a header that starts within it would be here.
    bool is_known_to_be_whole(const line_view& line)
    {
        if (!d_open)
            return false;
        const auto end = d_open->start + d_open->samples, resume = d_search.position();
        if (!line.reaches(end + header_samples() + d_plan.ofdm.fft_size))
            return false;
        bool is_whole = true;
        while (d_search.position() < end)
            for (const auto start : d_search.step(line))
                is_whole &=
                    start >= end || !read_header(step_reader(d_transform, d_mask, line, start));
        d_search.restart(resume);
        return is_whole;
    }

    float agreement(const step_reader& reader, const header& fields) const
    {
        return reader.header_agreement(encode_header(d_mask, fields).stages["header_interleaved"]);
    }

    fec::soft_bits coded_header(const step_reader& reader) const
    {
        return d_header_code.gather(reader.soft_bits(0, header_symbols));
    }

    std::optional<header> checked_header(const step_reader& reader, const fec::bits& bits) const
    {
        const auto fields = unpack_header(d_mask, bits);
        if (fields &&
            (agreement(reader, *fields) > least_header_agreement ||
             reader.header_coherence(encode_header(d_mask, *fields)) > least_header_coherence))
            return fields;
        return std::nullopt;
    }

    std::optional<header> read_header(const step_reader& reader) const
    {
        if (const auto fields = checked_header(reader, fec::viterbi(coded_header(reader))))
            return fields;
        if (reader.header_noise_share() < least_share_to_retry)
            return std::nullopt;
        int rounds = 0;
        const auto bits = d_header_code.iterate(reader, rounds);
        return bits ? checked_header(reader, *bits) : std::nullopt;
    }

    void note_unread(const line_view& line, std::int64_t start, const step_reader& reader)
    {
        const auto soft = coded_header(reader);
        const auto bits = fec::viterbi(soft);
        const float against = float(fec::disagreements(soft, fec::convolve(bits))) / soft.size();
        d_unread.push_back({start,
                            d_keeps_tones ? reader.heard(line, nullptr, d_chirp) : heard_tones(),
                            bits, 1 - 2 * against > codeword_agreement});
    }

    /// `next_start` is where something else begins, or the samples end.
    void finish_frame(const line_view& line, std::int64_t next_start,
                      std::vector<decoded_frame>& frames)
    {
        if (!d_open)
            return;
        auto& [start, samples, fields, reader] = *d_open;
        reader.read_payload(line, fields.len, fields.bits_per_tone);
        decoded_frame frame;
        decode_payload(d_mask, fields,
                       reader.soft_bits(header_symbols, header_symbols + fields.len), &reader,
                       frame);
        frame.start_sample = start;
        frame.samples = samples;
        frame.modulation = modulations(d_plan)[fields.bits_per_tone - 1].name;
        frame.delimiter = "data";
        if (d_follows_carrier)
            frame.frequency_offset_hz = reader.carrier_offset_hz(encode_header(d_mask, fields));
        if (d_keeps_tones) {
            const auto sent_header = encode_header(d_mask, fields);
            frame.tones = reader.heard(line, &sent_header, d_chirp);
        }
        frame.header = {{"protocol", fields.protocol()},
                        {"len", fields.len},
                        {"pad_len", fields.pad_len},
                        {"fec", fields.coded}};
        const bool whole = next_start >= start + samples - d_plan.ofdm.payload_guard;
        frame.checks = {{"header_crc", true}, {"complete", whole && reader.all_symbols_present()}};
        const auto sent =
            fields.coded ? std::optional(encode(d_mask, fields, frame.payload)) : std::nullopt;
        reader.measure(sent ? &*sent : nullptr, frame);
        frames.push_back(std::move(frame));
        d_open.reset();
    }

    const tone_mask d_mask;
    const band_plan& d_plan;
    symbol_transform d_transform;
    chirp_search d_search;
    line_code d_header_code;
    std::vector<cfloat> d_chirp; // its tones
    std::optional<open_frame> d_open;
};

} // namespace

std::unique_ptr<demodulator> make_demodulator(const tone_mask& mask)
{
    return std::make_unique<prime_demodulator>(mask);
}

} // namespace gr::nbplc::phy::prime
