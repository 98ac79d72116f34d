// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/framer.h"

#include "dsp/band_mirror.h"
#include "phy/families.h"
#include "phy/g3/frame_format.h"
#include "spec/checks.h"
#include "spec/variant_names.h"

namespace gr::nbplc
{
namespace
{

void refuse_foreign_options(const band_plan& plan, const frame_options& options)
{
    ensure(options.fec || plan.family == family::prime,
           "only PRIME can be sent without its error correction");
    if (plan.family == family::g3)
        return;
    const frame_options plain;
    const std::pair<bool, const char*> g3_only[]{
        {options.tone_map.has_value(), "a tone map"},
        {options.delimiter != plain.delimiter, "a delimiter type"},
        {options.pdc || options.fcs || options.ssca, "a PDC, FCS or SSCA field"},
        {options.rs_blocks, "Reed-Solomon blocks"},
        {options.fch_variant != plain.fch_variant, "an FCH variant"},
        {!options.syncp_phases.empty(), "a table of SYNCP phases"},
    };
    for (const auto& [given, what] : g3_only)
        ensure(!given, "only G3 has {}, not {}", what, plan.name);
}

std::unique_ptr<phy::framer> payload_framer(const tone_mask& mask, const frame_options& options)
{
    auto framer = phy::make_framer(mask, options);
    if (mask.plan().family == family::ghnem)
        framer->validate({}); // says why not
    return framer;
}

} // namespace

std::unique_ptr<phy::framer> phy::make_framer(const tone_mask& mask, const frame_options& options)
{
    refuse_foreign_options(mask.plan(), options);
    ensure(mask.notched().empty() || !mask.has_variant(variant::inverted_spectrum),
           "the variant {} cannot be sent with silent tones, whose places it would move",
           variant::inverted_spectrum);
    switch (mask.plan().family) {
    case family::g3:
        return g3::make_framer(mask, options);
    case family::prime:
        return prime::make_framer(mask, options);
    default:
        return ghnem::make_framer(mask, options);
    }
}

std::vector<float> phy::on_the_line(const tone_mask& mask, std::vector<float> samples)
{
    if (mask.has_variant(variant::inverted_spectrum))
        return dsp::band_mirror::mirrored(mask.plan(), samples);
    return samples;
}

std::uint32_t tone_map_of(const std::vector<int>& groups)
{
    constexpr int most_groups = 24; // of G3's FCC plan
    const bool switches =
        groups.size() > 2 &&
        std::all_of(groups.begin(), groups.end(), [](int each) { return each == 0 || each == 1; });
    std::uint32_t map = 0;
    for (std::size_t i = 0; i < groups.size(); ++i) {
        const int group = switches ? i : groups[i];
        ensure(group >= 0 && group < most_groups,
               "no tone map has a group {}: the groups are numbered from 0 to 23 at most", group);
        map |= (switches ? groups[i] : 1) << group;
    }
    return map;
}

encoded_frame encode_frame(const tone_mask& mask, const bytes& payload,
                           const frame_options& options)
{
    return payload_framer(mask, options)->encode(payload);
}

std::size_t largest_payload(const tone_mask& mask, const frame_options& options)
{
    return payload_framer(mask, options)->largest_size();
}

int tones_per_group(const band_plan& plan)
{
    return plan.family == family::g3 ? phy::g3::format_of(plan).tones_per_group : 0;
}

std::string frame_caveat(const band_plan& plan, const std::string& modulation)
{
    if (plan.family == family::ghnem)
        return plan.name + " is the G.9901 Annex A test signal, not G.9902 frames";
    if (plan.family == family::g3 && plan.region == region::cenelec_bcd &&
        !find_modulation(plan, modulation).differential)
        return "the pilot offset of g3-cenelec-b is not known: its coherent modes use a stand-in, "
               "which a real modem may not share";
    return "";
}

} // namespace gr::nbplc
