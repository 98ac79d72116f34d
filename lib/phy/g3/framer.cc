// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/families.h"

#include "phy/g3/encoder.h"
#include "phy/g3/waveform.h"
#include "spec/checks.h"

#include <algorithm>

namespace gr::nbplc::phy::g3
{
namespace
{

int within(int value, const char* what, int most)
{
    ensure(value >= 0 && value <= most, "{} must be from 0 to {}, not {}", what, most, value);
    return value;
}

tone_phases chosen_syncp(const band_plan& plan, const std::vector<int>& given)
{
    if (given.empty())
        return syncp_phases(plan);
    ensure(int(given.size()) == plan.tone_count(), "{} needs {} SYNCP phases, not {}", plan.name,
           plan.tone_count(), given.size());
    tone_phases phases;
    for (int phase : given)
        phases.push_back(within(phase, "a SYNCP phase", phases_per_turn - 1));
    return phases;
}

class g3_framer : public framer
{
public:
    g3_framer(const tone_mask& mask, const frame_options& options)
        : d_mask(mask), d_scheme(find_modulation(mask.plan(), options.modulation)),
          d_syncp(chosen_syncp(mask.plan(), options.syncp_phases)),
          d_variant(assumed::fch_variants[index_of(options.fch_variant, assumed::fch_variants,
                                                   "there is no FCH variant")])
    {
        d_variant.scrambled &= !mask.has_variant(variant::fch_unscrambled);
        d_variant.crc5_top_bit_last &= !mask.has_variant(variant::fch_crc_in_order);
        const auto format = format_of(mask.plan());
        d_control.delimiter = index_of(options.delimiter, delimiters, "there is no delimiter");
        d_control.pdc = within(options.pdc, "the PDC", 0xff);
        d_control.fcs = within(options.fcs, "the FCS", 0xffff);
        d_control.ssca = options.ssca;
        d_control.mod = d_scheme.repetition > 1 ? 0 : d_scheme.bits_per_tone;
        d_control.coherent = !d_scheme.differential;
        d_control.tone_map = options.tone_map.value_or(format.full_tone_map);
        ensure(d_control.tone_map > 0 && d_control.tone_map <= format.full_tone_map,
               "the tone map of {} is from 1 to {:x} in hex, not {:x}", mask.plan().name,
               format.full_tone_map, d_control.tone_map);
        if (!d_control.has_payload())
            return;

        const int blocks =
            within(options.rs_blocks, "the count of Reed-Solomon blocks", format.most_rs_blocks);
        d_control.rs_blocks = blocks ? blocks : 1;
        d_largest = d_largest_in_first_choice = payload_layout(mask, d_control).largest_payload();
        if (!blocks) {
            auto split = d_control;
            split.rs_blocks = format.most_rs_blocks;
            d_largest =
                std::max<std::size_t>(d_largest, payload_layout(mask, split).largest_payload());
        }
        ensure(d_largest > 0, "too few tones: the mask and tone map leave no room for a {} payload",
               d_scheme.name);
    }

    std::size_t smallest_size() const override { return d_control.has_payload(); }
    std::size_t largest_size() const override { return d_largest; }

    std::size_t frame_samples(std::size_t size) const override
    {
        return g3::frame_samples(d_mask, control_for(size));
    }

    void validate(const bytes& payload) const override
    {
        ensure(d_control.has_payload() || payload.empty(), "an ACK or NACK carries no payload");
        ensure(payload.size() >= smallest_size(),
               "a data frame needs a payload of at least 1 byte");
        ensure(payload.size() <= d_largest,
               "a payload of {} bytes is too long for {} on {} with these tones: the "
               "largest that fits is {} bytes",
               payload.size(), d_scheme.name, d_mask.plan().name, d_largest);
    }

    encoded_frame encode(const bytes& payload) const override
    {
        validate(payload);
        return g3::encode(d_mask, control_for(payload.size()), payload, d_syncp, d_variant);
    }

    line_frame frame(dsp::ofdm_synthesiser& synthesiser, const bytes& payload) const override
    {
        const auto coded = encode(payload);
        const int symbols = coded.payload_phases.size();
        auto samples = waveform(synthesiser, d_syncp, coded, d_control.coherent && symbols);
        return {on_the_line(d_mask, std::move(samples)), d_scheme, symbols, coded.payload};
    }

    line_frame random_frame(dsp::ofdm_synthesiser& synthesiser, std::size_t size,
                            std::uint32_t seed, std::uint64_t number) const override
    {
        return frame(synthesiser, frame_random(seed, number).bytes(size));
    }

private:
    frame_control control_for(std::size_t size) const
    {
        auto control = d_control;
        if (size > d_largest_in_first_choice)
            control.rs_blocks = 2;
        if (control.has_payload())
            control.fl = payload_layout(d_mask, control).fl_for(size);
        return control;
    }

    tone_mask d_mask;
    modulation d_scheme;
    tone_phases d_syncp;
    assumed::fch_variant d_variant;
    frame_control d_control;
    std::size_t d_largest = 0, d_largest_in_first_choice = 0;
};

} // namespace

std::unique_ptr<framer> make_framer(const tone_mask& mask, const frame_options& options)
{
    return std::make_unique<g3_framer>(mask, options);
}

} // namespace gr::nbplc::phy::g3
