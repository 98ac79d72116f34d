// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/families.h"

#include "phy/g3/encoder.h"
#include "phy/g3/waveform.h"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

namespace gr::nbplc::phy::g3
{
namespace
{

template <typename Choices, typename NameOf>
int index_of(const std::string& name, const char* what, const Choices& choices, NameOf name_of)
{
    std::string allowed;
    for (std::size_t i = 0; i < choices.size(); ++i) {
        if (name == name_of(choices[i]))
            return i;
        allowed += (i ? ", " : "") + std::string(name_of(choices[i]));
    }
    throw std::invalid_argument(
        fmt::format("there is no {} '{}': use one of {}", what, name, allowed));
}

int within(int value, const char* what, int most)
{
    if (value < 0 || value > most)
        throw std::invalid_argument(
            fmt::format("{} must be from 0 to {}, not {}", what, most, value));
    return value;
}

tone_phases chosen_syncp(const band_plan& plan, const std::vector<int>& given)
{
    if (given.empty())
        return syncp_phases(plan);
    if (int(given.size()) != plan.tone_count())
        throw std::invalid_argument(fmt::format("{} needs {} SYNCP phases, not {}", plan.name,
                                                plan.tone_count(), given.size()));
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
          d_variant(assumed::fch_variants[index_of(options.fch_variant, "FCH variant",
                                                   assumed::fch_variants,
                                                   [](auto& variant) { return variant.name; })])
    {
        const auto format = format_of(mask.plan());
        d_control.delimiter = index_of(options.delimiter, "delimiter", delimiter_names,
                                       [](const char* name) { return name; });
        d_control.pdc = within(options.pdc, "the PDC", 0xff);
        d_control.fcs = within(options.fcs, "the FCS", 0xffff);
        d_control.ssca = options.ssca;
        d_control.mod = d_scheme.repetition > 1 ? 0 : d_scheme.bits_per_tone;
        d_control.coherent = !d_scheme.differential;
        d_control.tone_map = options.tone_map.value_or(format.full_tone_map);
        if (!d_control.tone_map || d_control.tone_map > format.full_tone_map)
            throw std::invalid_argument(
                fmt::format("the tone map of {} is from 1 to {:x} in hex, not {:x}",
                            mask.plan().name, format.full_tone_map, d_control.tone_map));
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
        if (!d_largest)
            throw std::invalid_argument(
                "too few tones: the mask and tone map leave no room for a " + d_scheme.name +
                " payload");
    }

    std::size_t smallest_size() const override { return d_control.has_payload(); }
    std::size_t largest_size() const override { return d_largest; }

    std::size_t frame_samples(std::size_t size) const override
    {
        return g3::frame_samples(d_mask, control_for(size));
    }

    void validate(const bytes& payload) const override
    {
        if (!d_control.has_payload() && !payload.empty())
            throw std::invalid_argument("an ACK or NACK carries no payload");
        if (payload.size() < smallest_size())
            throw std::invalid_argument("a data frame needs a payload of at least 1 byte");
        if (payload.size() > d_largest)
            throw std::invalid_argument(
                fmt::format("a payload of {} bytes is too long for {} on {} with "
                            "these tones: the largest that fits is {} bytes",
                            payload.size(), d_scheme.name, d_mask.plan().name, d_largest));
    }

    encoded_frame encode(const bytes& payload) const override
    {
        validate(payload);
        return g3::encode(d_mask, control_for(payload.size()), payload, d_syncp, d_variant);
    }

    line_frame frame(dsp::ofdm_synthesiser& synthesiser, const bytes& payload) const override
    {
        auto coded = encode(payload);
        const int symbols = coded.payload_phases.size();
        const frame_phases phases{std::move(coded.header_phases), std::move(coded.payload_phases),
                                  d_control.coherent && symbols};
        return {waveform(synthesiser, d_syncp, phases), d_scheme, symbols, coded.payload};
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
