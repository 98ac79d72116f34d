// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prime/line_code.h"

#include "fec/convolutional.h"
#include "phy/prime/step_trellis.h"

namespace gr::nbplc::phy::prime
{
namespace
{

// Tuned: further rounds gain under 0.1 dB.
constexpr int most_rounds = 8;
// In wrong bits that the decoder expects. A message is settled under the first of these, and is
// not taken from the iteration over the second.
constexpr float settled_errors = 0.01f, most_doubtful_errors = 3;
// A plain reading that expects fewer is most likely right, and the iteration could only spoil it.
constexpr float least_errors_to_retry = 0.5f;
// The iteration gives up when two rounds have left more than this share of the errors.
constexpr float least_progress = 0.8f;
// Errors from the nearest points understate the noise, so plain soft bits are up to twice too sure.
constexpr float plain_trust = 0.5f;

float plain_errors(fec::soft_bits soft)
{
    for (float& value : soft)
        value *= plain_trust;
    return fec::bcjr(soft).expected_errors;
}

} // namespace

line_code::line_code(const tone_mask& mask) : d_first(0), d_last(header_symbols)
{
    lay_out(mask, header_interleaving(mask), fec::pn_sequence(), true, true,
            header_symbols * header_data_tones);
}

line_code::line_code(const tone_mask& mask, const header& fields)
    : d_first(header_symbols), d_last(header_symbols + fields.len)
{
    // The code ends with its flushing byte, ahead of the padding.
    const int bytes = fields.mpdu_bytes() - header_bytes;
    lay_out(mask, payload_interleaving(mask, fields), payload_scrambler(mask),
            !mask.has_variant(variant::payload_unscrambled), fields.coded,
            fields.coded ? 2 * 8 * (bytes + 1) : 8 * bytes);
}

void line_code::lay_out(const tone_mask& mask, const std::vector<int>& places,
                        fec::pn_sequence scrambler, bool is_scrambled, bool is_coded, int bits)
{
    d_line_bits = (d_last - d_first) * places.size();
    for (int start = 0; start < bits; start += places.size())
        for (int place : places)
            d_places.push_back(start + place);
    d_places.resize(bits);
    d_signs.assign(bits, 1);
    if (is_scrambled)
        scrambler.descramble(d_signs);
    if (is_coded) {
        d_places = in_generator_order(mask, std::move(d_places));
        d_signs = in_generator_order(mask, std::move(d_signs));
    }
}

fec::soft_bits line_code::gather(const fec::soft_bits& line) const
{
    fec::soft_bits coded(d_places.size());
    for (std::size_t n = 0; n < coded.size(); ++n)
        coded[n] = d_signs[n] * line[d_places[n]];
    return coded;
}

std::optional<fec::bits> line_code::iterate(const step_grid& steps, int& rounds,
                                            float errors_to_beat) const
{
    step_trellis trellis(steps, d_first, d_last);
    fec::soft_bits known(d_line_bits);
    std::vector<float> errors;
    for (rounds = 1;; ++rounds) {
        const auto heard = gather(trellis.demap(known));
        const auto found = fec::bcjr(heard);
        errors.push_back(found.expected_errors);
        const bool stalled = rounds > 2 && errors.back() > least_progress * errors[rounds - 3];
        if (errors.back() < settled_errors || stalled || rounds == most_rounds)
            return errors.back() < std::min(most_doubtful_errors, errors_to_beat)
                       ? std::optional(found.message)
                       : std::nullopt;
        for (std::size_t n = 0; n < heard.size(); ++n)
            known[d_places[n]] = d_signs[n] * (found.coded[n] - heard[n]);
    }
}

void decode_payload(const tone_mask& mask, const header& fields, const fec::soft_bits& line,
                    const step_grid* steps, decoded_frame& frame)
{
    const line_code code(mask, fields);
    const auto soft = code.gather(line);
    fec::bits data;
    if (fields.coded) {
        data = fec::viterbi(soft);
        if (steps && fec::disagreements(soft, fec::convolve(data)))
            if (const float errors = plain_errors(soft); errors > least_errors_to_retry)
                data = code.iterate(*steps, frame.iterations, errors).value_or(data);
        // Against the plain soft bits, which the iteration has not bent towards its own answer.
        frame.corrected_bits = fec::disagreements(soft, fec::convolve(data));
    } else {
        for (float value : soft)
            data.push_back(value < 0);
    }
    const auto rest = fec::pack(data);
    frame.payload = fields.mac_h;
    frame.payload.insert(frame.payload.end(), rest.begin(),
                         rest.begin() + fields.mpdu_bytes() - header_bytes);
}

} // namespace gr::nbplc::phy::prime
