// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/stream_tags.h"

namespace gr::nbplc
{

const input_facts& input_tags::note(const gr::tag_t& tag)
{
    auto& facts = d_by_source[pmt::write_string(tag.srcid)];
    try {
        facts = input_facts::from_pmt(tag.value);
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
