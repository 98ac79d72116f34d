// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/variant.h>

#include "spec/checks.h"
#include "spec/variant_names.h"

#include <fmt/ranges.h>

#include <algorithm>

namespace gr::nbplc
{
namespace
{

void add_numbered(std::vector<frame_variant>& all, const char* start,
                  std::initializer_list<int> numbers, const std::string& before,
                  const std::string& after = "")
{
    for (int number : numbers)
        all.push_back({start + std::to_string(number), before + std::to_string(number) + after});
}

std::vector<frame_variant> variants_of_g3(const band_plan& plan)
{
    using namespace variant;
    std::vector<frame_variant> all{
        {fch_unscrambled, "the FCH is not scrambled"},
        {repeated_block, "repetition repeats the whole block (abababab), not each bit (aaaabbbb)"},
        {fch_repeated_block, "only the FCH repeats its whole block"},
        {payload_repeated_block, "only the payload repeats its whole block"},
        {strides_unswapped, "the interleaver never exchanges its strides"},
    };
    if (plan.region == region::cenelec_a || plan.region == region::cenelec_bcd)
        all.push_back({fch_crc_in_order, "the FCH's CRC5 is sent top bit first"});
    if (plan.region == region::fcc)
        all.push_back({scrambler_restarts, "the scrambler restarts in the second block"});
    if (plan.region == region::cenelec_bcd)
        add_numbered(all, pilot_offset, {0, 1, 2, 3, 5, 6, 7}, "the pilot offset is ");
    return all;
}

std::vector<frame_variant> variants_of_prime()
{
    using namespace variant;
    std::vector<frame_variant> all{
        {scrambler_restarts, "the scrambler restarts in the payload"},
        {payload_unscrambled, "the payload is not scrambled"},
        {pilots_restart, "the pilot sequence restarts in the payload"},
        {pilots_skipped, "a header's tone refers to the data tone before it, never to a pilot"},
        {crc_from_ones, "CRC_Ctrl starts from a register of ones"},
        {crc_inverted, "CRC_Ctrl is sent inverted"},
        {promotion_hcs_with_sna, "a promotion request's HCS covers its SNA and then its bytes"},
        {sine_chirp, "the chirp is a sine"},
        {chirp_unboosted, "the chirp is no stronger than the symbols"},
    };
    // The fields before the MAC's header, and all of them filled up to whole bytes.
    add_numbered(all, crc_covers, {16, 72}, "CRC_Ctrl covers ", " bits");
    // The other divisors of the header's 84 bits.
    add_numbered(all, header_step, {12, 14, 6, 4, 21, 3, 28, 2, 42},
                 "the header's interleaver has a step of ");
    return all;
}

/// Without its number.
std::string stem_of(const std::string& name)
{
    return name.substr(0, name.find_last_not_of("0123456789") + 1);
}

} // namespace

std::vector<frame_variant> frame_variants(const band_plan& plan)
{
    using namespace variant;
    if (plan.family == family::ghnem)
        return {};
    auto all = plan.family == family::g3 ? variants_of_g3(plan) : variants_of_prime();
    const frame_variant of_both[]{
        {interleaver_gathers, "the interleaver's formula says where an output bit comes from"},
        {inverted_spectrum, "the band is mirrored about its middle"},
        {swapped_iq, "the receiving radio has I and Q swapped"},
        {generators_swapped, "the convolutional code's two outputs are swapped"},
        {tones_reversed, "each symbol's bits run from the highest tone down"},
        {steps_negated, "the payload's steps of phase are negated"},
        {not_interleaved, "the bits are not interleaved"},
    };
    all.insert(all.end(), std::begin(of_both), std::end(of_both));
    return all;
}

std::optional<int> variant::number_of(const tone_mask& mask, const std::string& start)
{
    for (const auto& name : mask.variants())
        if (stem_of(name) == start)
            return std::stoi(name.substr(start.size()));
    return std::nullopt;
}

std::vector<std::string> variant::checked(const band_plan& plan,
                                          const std::vector<std::string>& names)
{
    if (names.empty())
        return {};
    std::vector<std::string> known, chosen;
    for (const auto& each : frame_variants(plan)) {
        known.push_back(each.name);
        if (!std::count(names.begin(), names.end(), each.name))
            continue;
        for (const auto& earlier : chosen)
            ensure(stem_of(earlier) != stem_of(each.name), "the variants {} and {} contradict",
                   earlier, each.name);
        chosen.push_back(each.name);
    }
    const auto listed = known.empty() ? "none" : fmt::format("{}", fmt::join(known, ", "));
    for (const auto& name : names)
        ensure(std::count(known.begin(), known.end(), name), "{} has no variant '{}': it has {}",
               plan.name, name, listed);
    return chosen;
}

} // namespace gr::nbplc
