// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/g3/payload_decoder.h"

#include "fec/convolutional.h"
#include "fec/reed_solomon.h"
#include "phy/g3/encoder.h"
#include "phy/g3/phase_trellis.h"

#include <numeric>

namespace gr::nbplc::phy::g3
{
namespace
{

// Reed-Solomon with 8 parity bytes "corrects" a few in a hundred hopeless blocks. A true correction
// changes bits that the line left in doubt; a false one goes against nearly all the evidence.
constexpr float most_evidence_against = 0.6f;
// Each round of the retry is one more chance of that. With so many parity bytes left over to check
// a correction, the chance is under one in 10^9.
constexpr int spare_parity_bytes = 4;
// Symbols come three times as fast on the wide bands, and twice as full.
constexpr int most_iterations = 12, most_wide_iterations = 4;
// The retry gives up when two rounds have left more than this share of the errors, or when the
// rounds that remain would each have to mend more than this share of the bits.
constexpr float least_progress = 0.8f, most_mended = 0.08f;

bool is_plausible(const fec::soft_bits& soft, const fec::bits& likeliest,
                  const fec::bits& corrected)
{
    float against = 0, all = 0;
    for (std::size_t i = 0; i < soft.size(); ++i) {
        if (likeliest[i] != corrected[i]) {
            against += corrected[i] ? soft[i] : -soft[i];
            all += std::abs(soft[i]);
        }
    }
    return against <= most_evidence_against * all;
}

struct block_reading {
    bytes codeword;
    std::optional<int> corrected; ///< nothing if the block is not good
};

block_reading first_attempt(const fec::soft_bits& soft, int parity_bytes)
{
    const auto likeliest = fec::pack(fec::viterbi(soft));
    auto codeword = likeliest;
    const auto corrected = fec::rs_decode(codeword, parity_bytes);
    if (corrected &&
        (!*corrected || is_plausible(soft, convolve_block(likeliest), convolve_block(codeword))))
        return {codeword, corrected};
    return {likeliest, std::nullopt};
}

std::optional<block_reading> later_attempt(const fec::posteriors& found, int parity_bytes)
{
    if (found.expected_errors > 4 * parity_bytes) // bits, which is beyond hope
        return std::nullopt;
    auto codeword = fec::pack(found.message);
    const auto corrected = fec::rs_decode(codeword, parity_bytes);
    // One byte throughout can be a codeword, and is what no evidence at all decodes to.
    if (!corrected || 2 * *corrected > parity_bytes - spare_parity_bytes ||
        std::equal(codeword.begin() + 1, codeword.end(), codeword.begin()))
        return std::nullopt;
    return block_reading{codeword, corrected};
}

bool all_good(const std::vector<block_reading>& blocks)
{
    return std::all_of(blocks.begin(), blocks.end(), [](auto& block) { return block.corrected; });
}

/// Passes soft bits to and fro between demapper and decoder, and returns how many rounds it took.
int retry(phase_trellis trellis, const interleaver& spreader, int parity_bytes, int rounds,
          std::vector<block_reading>& blocks)
{
    const auto coded_bits = 2 * (8 * blocks[0].codeword.size() + fec::tail_bits);
    fec::soft_bits known(blocks.size() * spreader.size());
    std::vector<float> errors;
    for (int round = 1;; ++round) {
        const auto heard = trellis.demap(known);
        known = heard; // so that the pad bits, which are only assumed to be zeros, stay unknown
        errors.push_back(0);
        for (std::size_t i = 0; i < blocks.size(); ++i) {
            const auto found = fec::bcjr(spreader.gather(&heard[i * spreader.size()], coded_bits));
            if (!blocks[i].corrected)
                blocks[i] = later_attempt(found, parity_bytes).value_or(blocks[i]);
            spreader.scatter(found.coded, &known[i * spreader.size()]);
            errors.back() += found.expected_errors;
        }
        const bool stalled = round > 2 && errors.back() > least_progress * errors[round - 3];
        const float reach = most_mended * (rounds - round) * blocks.size() * coded_bits / 2;
        if (all_good(blocks) || stalled || !(errors.back() < reach))
            return round;
        std::transform(known.begin(), known.end(), heard.begin(), known.begin(), std::minus());
    }
}

/// Silence decodes as the all-zero block, which is a valid one.
bool mostly_present(const aligned_tones& symbols_read, int first, int symbols)
{
    const auto& received = symbols_read.received;
    const auto& amplitudes = symbols_read.amplitudes;
    const float expected =
        std::inner_product(amplitudes.begin(), amplitudes.end(), amplitudes.begin(), 0.0f);
    int present = 0;
    for (int i = first; i < first + symbols; ++i) {
        float power = symbols_read.notes[i].removed_power * received.tones();
        for (int k = 0; k < received.tones(); ++k)
            power += std::norm(received[i][k]);
        present += power > 0.05f * expected;
    }
    return 2 * present >= symbols;
}

/// The symbols, if there are any, allow a retry. Their data lie on these live tones.
void decode_blocks(const tone_mask& mask, const frame_control& control, const fec::soft_bits& soft,
                   const aligned_tones* symbols_read, const std::vector<int>& tones,
                   decoded_frame& frame)
{
    const payload_layout layout(mask, control);
    const int first = *mask.fch_symbols();
    const auto spreader = payload_interleaver(mask, layout, control);
    const int coded_bits = 2 * (8 * layout.block_bytes() + fec::tail_bits);
    std::vector<fec::soft_bits> gathered;
    std::vector<block_reading> blocks;
    bool complete = true;
    for (int i = 0; i < control.rs_blocks; ++i) {
        gathered.push_back(spreader.gather(&soft[i * spreader.size()], coded_bits));
        blocks.push_back(first_attempt(gathered[i], control.parity_bytes()));
        complete &= symbols_read ? mostly_present(*symbols_read, first + i * layout.block_symbols(),
                                                  layout.block_symbols())
                                 : fec::mostly_known(gathered[i]);
    }
    if (symbols_read && !all_good(blocks) && complete && !control.coherent &&
        !mask.has_variant(variant::steps_negated))
        frame.iterations =
            retry({*symbols_read, first, tones, control.bits_per_tone()}, spreader,
                  control.parity_bytes(),
                  format_of(mask.plan()).wide ? most_wide_iterations : most_iterations, blocks);

    frame.checks["complete"] = complete;
    frame.checks["reed_solomon"] = all_good(blocks);
    for (int i = 0; i < control.rs_blocks; ++i) {
        auto& [codeword, corrected] = blocks[i];
        frame.corrected_bytes += corrected.value_or(0);
        frame.corrected_bits += fec::disagreements(gathered[i], convolve_block(codeword));
        codeword.resize(codeword.size() - control.parity_bytes());
        const auto data = scramble_block(mask, codeword, i);
        frame.payload.insert(frame.payload.end(), data.begin(), data.end());
    }
}

} // namespace

void append_soft_bits(const aligned_tones& symbols_read, const noise_map& noise, int symbol,
                      std::optional<int> previous, const std::vector<int>& tones, int bits_per_tone,
                      fec::soft_bits& soft, bool is_negated)
{
    const cfloat* now = symbols_read.received[symbol];
    const cfloat* before = previous ? symbols_read.received[*previous] : nullptr;
    const float factor = noise.symbol[symbol],
                factor_before = previous ? noise.symbol[*previous] : 0;
    soft.resize(soft.size() + tones.size() * bits_per_tone);
    float* out = soft.data() + soft.size() - tones.size() * bits_per_tone;
    for (int k : tones) {
        const float amplitude = symbols_read.amplitudes[k];
        const cfloat heard = before ? now[k] * std::conj(before[k]) : now[k] * amplitude;
        const cfloat step = is_negated ? std::conj(heard) : heard;
        // In a burst, the product of the two symbols' noises outweighs all else.
        const float both = factor * factor_before * noise.tone[k] / (amplitude * amplitude + 0.01f);
        gray_soft_bits(step * (2 / ((factor + factor_before + both) * noise.tone[k])),
                       bits_per_tone, out);
        out += bits_per_tone;
    }
}

void decode_payload(const tone_mask& mask, const frame_control& control,
                    const aligned_tones& symbols_read, const noise_map& noise, decoded_frame& frame)
{
    const payload_layout layout(mask, control);
    const int first = *mask.fch_symbols();
    std::vector<int> live_index(mask.plan().tone_count()), tones;
    for (std::size_t k = 0; k < mask.live().size(); ++k)
        live_index[mask.live()[k] - mask.plan().first_tone] = k;

    const bool is_negated = mask.has_variant(variant::steps_negated);
    fec::soft_bits soft;
    for (int number = 0; number < layout.symbols(); ++number) {
        if (number == 0 || control.coherent) {
            layout.data_tones(number, tones);
            for (int& tone : tones)
                tone = live_index[tone];
        }
        const int symbol = first + number;
        append_soft_bits(symbols_read, noise, symbol,
                         control.coherent ? std::nullopt : std::optional(symbol - 1), tones,
                         control.bits_per_tone(), soft, is_negated);
    }
    decode_blocks(mask, control, soft, &symbols_read, tones, frame);
}

void decode_soft_bits(const tone_mask& mask, const frame_control& control,
                      const fec::soft_bits& soft, decoded_frame& frame)
{
    decode_blocks(mask, control, soft, nullptr, {}, frame);
}

} // namespace gr::nbplc::phy::g3
