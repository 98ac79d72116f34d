// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/stream_tags.h"

#include "blocks/pmt_fields.h"

namespace gr::nbplc
{

const input_facts& input_tags::note(const gr::tag_t& tag, float sample)
{
    const auto [known, is_first] = d_by_source.try_emplace(pmt::write_string(tag.srcid));
    auto& facts = known->second;
    try {
        const bool was_computed = is_first || facts.computed == true;
        facts = input_facts::from_pmt(tag.value);
        // Noise that a flowgraph adds to a computed signal stands for a recorder's.
        const auto sent = pmt_fields(tag.value).number("sample");
        if (sent && facts.computed == true && !(was_computed && float(*sent) == sample))
            facts.computed.reset();
    } catch (const std::invalid_argument& error) {
        gr::logger("nbplc").error("an input tag cannot be read, so no level is judged: {}",
                                  error.what());
        facts.calibrated = false;
    }
    return facts;
}

std::optional<input_facts> input_tags::facts(double sample_rate) const
{
    std::optional<input_facts> all;
    for (const auto& [source, told] : d_by_source) {
        const auto here = told.at_rate(sample_rate);
        all = all ? all->joined_with(here) : here;
    }
    return all;
}

} // namespace gr::nbplc
