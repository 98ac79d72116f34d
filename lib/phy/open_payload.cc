// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/families.h"

#include "spec/checks.h"
#include "spec/variant_names.h"

namespace gr::nbplc::phy
{

int header_field(const decoded_frame& frame, const std::string& name, int least, int most)
{
    const auto field = frame.header.find(name);
    ensure(field != frame.header.end(), "the metadata lacks the header's field {}", name);
    ensure(field->second >= least && field->second <= most, "{} must be from {} to {}, not {}",
           name, least, most, field->second);
    return field->second;
}

std::unique_ptr<open_payload> make_open_payload(const tone_mask& mask, const decoded_frame& frame)
{
    return mask.plan().family == family::prime ? prime::make_open_payload(mask, frame)
                                               : g3::make_open_payload(mask, frame);
}

std::vector<cfloat> points_by_bits(const tone_mask& mask, int bits_per_tone, bool first_is_lowest)
{
    const int sign = mask.has_variant(variant::steps_negated) ? -1 : 1;
    std::vector<cfloat> points;
    for (unsigned word = 0; word < 1u << bits_per_tone; ++word) {
        unsigned reversed = 0;
        for (int bit = 0; bit < bits_per_tone; ++bit)
            reversed = reversed << 1 | (word >> bit & 1);
        points.push_back(
            phasor(sign * gray_phase(first_is_lowest ? reversed : word, bits_per_tone)));
    }
    return points;
}

} // namespace gr::nbplc::phy
