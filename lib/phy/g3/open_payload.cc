// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/families.h"

#include "phy/g3/encoder.h"
#include "phy/g3/payload_decoder.h"
#include "phy/g3/waveform.h"
#include "spec/checks.h"

namespace gr::nbplc::phy::g3
{
namespace
{

frame_control control_of(const tone_mask& mask, const decoded_frame& frame)
{
    frame_control control;
    control.delimiter = index_of(frame.delimiter, delimiters, "there is no delimiter");
    if (!control.has_payload())
        return control;
    const auto format = format_of(mask.plan());
    ensure(!frame.modulation.empty(), "the metadata lacks the modulation");
    const auto scheme = find_modulation(mask.plan(), frame.modulation);
    control.mod = scheme.repetition > 1 ? 0 : scheme.bits_per_tone;
    control.coherent = !scheme.differential;
    control.pdc = header_field(frame, "pdc", 0, 255);
    control.fl = header_field(frame, "fl", 1, format.largest_fl);
    control.tone_map = header_field(frame, "tone_map", 1, format.full_tone_map);
    control.rs_blocks = header_field(frame, "rs_blocks", 1, format.most_rs_blocks);
    ensure(payload_layout(mask, control).possible(),
           "no frame of this mask has such an fl, tone_map and rs_blocks");
    return control;
}

class g3_payload : public open_payload
{
public:
    g3_payload(const tone_mask& mask, const decoded_frame& frame)
        : d_mask(mask), d_control(control_of(mask, frame)),
          d_variant(index_of(frame.fch_variant, assumed::fch_variants, "there is no fch_variant"))
    {
        const auto& live = mask.live();
        const int first_tone = mask.plan().first_tone;
        layout.symbols = layout.header_symbols = *mask.fch_symbols();
        layout.bits_per_tone = d_control.bits_per_tone();
        layout.reference = d_control.coherent ? "preamble" : "previous-symbol";
        layout.points = points_by_bits(mask, layout.bits_per_tone, true);
        const auto syncp = syncp_phases(mask.plan());
        for (int tone : live)
            layout.preamble.push_back(phasor(syncp[tone - first_tone]));
        layout.is_data.resize(layout.symbols * live.size());
        const payload_layout places(mask, d_control);
        std::vector<int> tones;
        for (int number = 0; number < places.symbols(); ++number, ++layout.symbols) {
            places.data_tones(number, tones);
            for (int tone : live)
                layout.is_data.push_back(
                    std::binary_search(tones.begin(), tones.end(), tone - first_tone));
        }
    }

    void decode(const heard_tones& tones, decoded_frame& frame) const override
    {
        if (!d_control.has_payload())
            return;
        const int count = d_mask.live().size();
        const auto fch = live_values(d_mask, encode_fch(d_mask, d_control,
                                                        tone_phases(d_mask.plan().tone_count()),
                                                        assumed::fch_variants[d_variant]));
        const int bits =
            std::max(layout.bits_per_tone, d_control.coherent ? 2 : 1); // pilots are QPSK
        const float size = usual_size(tones.channel);
        tone_grid received(count, layout.symbols), decided(count, layout.symbols);
        grid<float> errors(count, layout.symbols);
        std::vector<float> amplitudes(count);
        for (int k = 0; k < count; ++k) {
            amplitudes[k] = std::abs(tones.channel[k]) / size;
            const cfloat turn =
                std::polar(1 / size, -std::arg(tones.channel[k] * layout.preamble[k]));
            for (int i = 0; i < layout.symbols; ++i) {
                const cfloat value = received[i][k] = tones.values[i * count + k] * turn;
                decided[i][k] = i < fch.symbols() ? fch[i][k] : nearest_point(value, bits);
                errors[i][k] = std::norm(value - amplitudes[k] * decided[i][k]);
            }
        }
        const std::vector<symbol_note> notes(layout.symbols);
        decode_payload(d_mask, d_control,
                       {received, decided, errors, notes, amplitudes, d_mask.live(),
                        d_mask.plan().ofdm.fft_size, float(syncp_symbols + fch.symbols())},
                       noise_map(errors), frame);
    }

    void decode(const fec::soft_bits& soft, decoded_frame& frame) const override
    {
        if (d_control.has_payload())
            decode_soft_bits(d_mask, d_control, soft, frame);
    }

private:
    tone_mask d_mask;
    frame_control d_control;
    int d_variant;
};

} // namespace

std::unique_ptr<open_payload> make_open_payload(const tone_mask& mask, const decoded_frame& frame)
{
    return std::make_unique<g3_payload>(mask, frame);
}

} // namespace gr::nbplc::phy::g3
