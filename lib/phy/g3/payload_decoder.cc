#include "phy/g3/payload_decoder.h"

#include "fec/convolutional.h"
#include "fec/reed_solomon.h"
#include "phy/g3/encoder.h"
#include "phy/psk.h"

namespace gr::nbplc::phy::g3
{
namespace
{

// Reed-Solomon with 8 parity bytes "corrects" a few in a hundred hopeless blocks. A true correction
// changes bits that the line left in doubt; a false one goes against nearly all the evidence.
constexpr float most_evidence_against = 0.6f;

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

bool decode_block(const fec::soft_bits& soft, int parity_bytes, int number, decoded_frame& frame)
{
    const auto likeliest = from_line_bits(fec::viterbi(soft));
    auto codeword = likeliest;
    const auto corrected = fec::rs_decode(codeword, parity_bytes);
    auto coded = convolve_block(codeword);
    const bool good =
        corrected && (!*corrected || is_plausible(soft, convolve_block(likeliest), coded));
    if (good)
        frame.corrected_bytes += *corrected;
    else
        codeword = likeliest;
    frame.corrected_bits += fec::disagreements(soft, coded);
    codeword.resize(codeword.size() - parity_bytes);
    const auto data = scramble_block(codeword, number);
    frame.payload.insert(frame.payload.end(), data.begin(), data.end());
    return good;
}

} // namespace

void append_soft_bits(const tone_tracker& tracker, const noise_map& noise, int symbol,
                      std::optional<int> previous, const std::vector<int>& tones, int bits_per_tone,
                      fec::soft_bits& soft)
{
    const cfloat* now = tracker.received()[symbol];
    const cfloat* before = previous ? tracker.received()[*previous] : nullptr;
    const float factor = noise.symbol[symbol] + (previous ? noise.symbol[*previous] : 0);
    soft.resize(soft.size() + tones.size() * bits_per_tone);
    float* out = soft.data() + soft.size() - tones.size() * bits_per_tone;
    for (int k : tones) {
        const cfloat step =
            before ? now[k] * std::conj(before[k]) : now[k] * tracker.amplitudes()[k];
        gray_soft_bits(step / (factor * noise.tone[k]), bits_per_tone, out);
        out += bits_per_tone;
    }
}

void decode_payload(const tone_mask& mask, const frame_control& control,
                    const tone_tracker& tracker, decoded_frame& frame)
{
    const payload_layout layout(mask, control);
    const noise_map noise(tracker.errors());
    std::vector<int> live_index(mask.plan().tone_count()), tones;
    for (std::size_t k = 0; k < mask.live().size(); ++k)
        live_index[mask.live()[k] - mask.plan().first_tone] = k;

    fec::soft_bits soft;
    for (int number = 0; number < layout.symbols(); ++number) {
        if (number == 0 || control.coherent) {
            layout.data_tones(number, tones);
            for (int& tone : tones)
                tone = live_index[tone];
        }
        const int symbol = *mask.fch_symbols() + number;
        append_soft_bits(tracker, noise, symbol,
                         control.coherent ? std::nullopt : std::optional(symbol - 1), tones,
                         control.bits_per_tone(), soft);
    }

    const auto spreader = payload_interleaver(layout, control);
    const int coded_bits = 2 * (8 * layout.block_bytes() + fec::tail_bits);
    bool good = true;
    for (int block = 0; block < control.rs_blocks; ++block)
        good &= decode_block(spreader.gather(&soft[block * spreader.size()], coded_bits),
                             control.parity_bytes(), block, frame);
    frame.checks["reed_solomon"] = good;
}

} // namespace gr::nbplc::phy::g3
