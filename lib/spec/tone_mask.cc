// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/tone_mask.h>

#include "spec/checks.h"
#include "spec/units.h"
#include "spec/variant_names.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <stdexcept>

namespace gr::nbplc
{
namespace
{

std::string describe(const frequency_range& notch)
{
    if (notch.width_hz() == 0)
        return "at " + format_hz(notch.start_hz);
    return "from " + format_hz(notch.start_hz) + " to " + format_hz(notch.stop_hz);
}

void validate(const frequency_range& notch)
{
    if (!(notch.start_hz > 0) || !std::isfinite(notch.stop_hz))
        throw std::invalid_argument("a notch needs positive, finite frequencies; this one is " +
                                    describe(notch));
    if (notch.stop_hz < notch.start_hz)
        throw std::invalid_argument("the notch " + describe(notch) +
                                    " runs backwards: give the lower frequency first");
}

// Regions R1 and R2 of A.2.1 and B.3 come to this: a tone nearer than 7/4 spacings is masked.
bool masks(const frequency_range& notch, int tone, double spacing_hz)
{
    const double distance =
        std::max(notch.start_hz / spacing_hz - tone, tone - notch.stop_hz / spacing_hz);
    return distance < 1.75 - 1e-9;
}

} // namespace

tone_mask::tone_mask(const std::string& plan, std::vector<frequency_range> notches, bool sfsk,
                     const std::vector<int>& masked_tones)
    : d_plan(&find_plan(plan)), d_notches(std::move(notches)), d_masked_tones(masked_tones)
{
    if (sfsk)
        d_notches.push_back(sfsk_range);
    if (d_plan->family == family::prime && !(d_notches.empty() && masked_tones.empty()))
        throw std::invalid_argument("prime takes no notch or masked tone: Annex C defines none, "
                                    "and its mapping across frequency needs every tone");
    std::for_each(d_notches.begin(), d_notches.end(), validate);
    const auto ends = [](auto& notch) { return std::pair(notch.start_hz, notch.stop_hz); };
    std::sort(d_notches.begin(), d_notches.end(),
              [&](auto& a, auto& b) { return ends(a) < ends(b); });
    d_notches.erase(std::unique(d_notches.begin(), d_notches.end()), d_notches.end());

    std::set<int> silent;
    for (int tone : masked_tones) {
        ensure(tone >= d_plan->first_tone && tone <= d_plan->last_tone,
               "{} has no tone {}: its tones are {} to {}", d_plan->name, tone, d_plan->first_tone,
               d_plan->last_tone);
        silent.insert(tone);
    }
    for (const auto& notch : d_notches) {
        bool touches = false;
        for (int tone = d_plan->first_tone; tone <= d_plan->last_tone; ++tone) {
            if (masks(notch, tone, d_plan->spacing_hz())) {
                silent.insert(tone);
                touches = true;
            }
        }
        if (!touches)
            d_warnings.push_back(fmt::format(
                "the notch {} touches no tone of {} ({} to {}){}", describe(notch), d_plan->name,
                format_hz(d_plan->first_hz()), format_hz(d_plan->last_hz()),
                notch.stop_hz < 1e3 ? ": notches are in Hz, not kHz" : ""));
    }
    for (int tone = d_plan->first_tone; tone <= d_plan->last_tone; ++tone)
        (silent.count(tone) ? d_notched : d_live).push_back(tone);
    ensure(d_live.size() >= minimum_live_tones,
           "too few tones: the notches leave {} of the {} in {}, and {} are needed", d_live.size(),
           d_plan->tone_count(), d_plan->name, minimum_live_tones);
}

std::vector<frequency_range> live_ranges(const tone_mask& mask)
{
    const double spacing_hz = mask.plan().spacing_hz();
    std::vector<frequency_range> ranges;
    for (int tone : mask.live()) {
        if (ranges.empty() || !mask.is_live(tone - 1))
            ranges.push_back({(tone - 0.5) * spacing_hz, 0});
        ranges.back().stop_hz = (tone + 0.5) * spacing_hz;
    }
    return ranges;
}

bool tone_mask::operator==(const tone_mask& other) const
{
    return d_plan == other.d_plan && d_notches == other.d_notches && d_live == other.d_live &&
           d_variants == other.d_variants;
}

tone_mask tone_mask::with_variants(const std::vector<std::string>& names) const
{
    auto changed = *this;
    changed.d_variants = variant::checked(*d_plan, names);
    return changed;
}

bool tone_mask::has_variant(const char* name) const
{
    return std::find(d_variants.begin(), d_variants.end(), name) != d_variants.end();
}

bool tone_mask::is_live(int tone) const
{
    return std::binary_search(d_live.begin(), d_live.end(), tone);
}

std::optional<int> tone_mask::fch_symbols() const
{
    if (d_plan->family != family::g3)
        return std::nullopt;
    // B.3: 6 tail bits, a rate 1/2 code, 6 repetitions.
    const int coded_bits = (d_plan->fch_bits() + 6) * 2 * 6;
    const int tones = d_live.size();
    return (coded_bits + tones - 1) / tones;
}

} // namespace gr::nbplc
