// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/families.h"

#include "fec/convolutional.h"
#include "phy/prime/chirp_search.h"
#include "phy/prime/framer.h"
#include "phy/prime/step_reader.h"

namespace gr::nbplc::phy::prime
{
namespace
{

// An 8-bit CRC alone would let noise through every few minutes.
constexpr float least_header_agreement = 0.68f;
// After a clear chirp, nearly every step sides with a header that is coded as ours is.
constexpr float codeword_agreement = 0.85f;
// Noise and symbols match the chirp by about 0.1, and that of a readable header by over this.
constexpr float least_clear_chirp_match = 0.85f;

fec::soft_bits deinterleave(const fec::soft_bits& soft, const std::vector<int>& places)
{
    fec::soft_bits ordered(soft.size());
    for (std::size_t start = 0; start < soft.size(); start += places.size())
        for (std::size_t k = 0; k < places.size(); ++k)
            ordered[start + k] = soft[start + places[k]];
    return ordered;
}

class prime_demodulator : public demodulator
{
public:
    explicit prime_demodulator(const tone_mask& mask)
        : d_mask(mask), d_plan(mask.plan()), d_transform(mask), d_search(d_plan),
          d_header_places(header_interleaving(mask)), d_chirp(tones)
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
        auto soft = deinterleave(reader.soft_bits(0, header_symbols), d_header_places);
        fec::pn_sequence().descramble(soft);
        return in_generator_order(d_mask, std::move(soft));
    }

    std::optional<header> read_header(const step_reader& reader) const
    {
        const auto fields = unpack_header(d_mask, fec::viterbi(coded_header(reader)));
        if (fields && agreement(reader, *fields) > least_header_agreement)
            return fields;
        return std::nullopt;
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
        auto soft = deinterleave(reader.soft_bits(header_symbols, header_symbols + fields.len),
                                 payload_interleaving(d_mask, fields));
        if (!d_mask.has_variant(variant::payload_unscrambled))
            payload_scrambler(d_mask).descramble(soft);

        decoded_frame frame;
        const int payload_bytes = fields.mpdu_bytes() - header_bytes;
        fec::bits data;
        if (fields.coded) {
            soft.resize(2 * 8 * (payload_bytes + 1)); // up to the end of the flushing byte
            soft = in_generator_order(d_mask, std::move(soft));
            data = fec::viterbi(soft);
            frame.corrected_bits = fec::disagreements(soft, fec::convolve(data));
        } else {
            for (float value : soft)
                data.push_back(value < 0);
        }
        const auto rest = fec::pack(data);
        frame.payload = fields.mac_h;
        frame.payload.insert(frame.payload.end(), rest.begin(), rest.begin() + payload_bytes);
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
    std::vector<int> d_header_places;
    std::vector<cfloat> d_chirp; // its tones
    std::optional<open_frame> d_open;
};

} // namespace

std::unique_ptr<demodulator> make_demodulator(const tone_mask& mask)
{
    return std::make_unique<prime_demodulator>(mask);
}

} // namespace gr::nbplc::phy::prime
