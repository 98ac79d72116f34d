// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/verdict_ports.h"

#include "blocks/pmt_fields.h"

#include <algorithm>
#include <cctype>

namespace gr::nbplc
{

const rule_result* worst_rule(const check_result& result)
{
    const rule_result* worst = nullptr;
    for (const auto& rule : result.rules) {
        if (rule.result != result.verdict)
            continue;
        if (!worst || rule.margin_db.value_or(INFINITY) < worst->margin_db.value_or(INFINITY))
            worst = &rule;
    }
    return worst;
}

verdict_ports::verdict_ports(gr::basic_block& block, const char* dictionary_port)
    : d_block(block), d_dictionary_port(pmt::mp(dictionary_port))
{
    block.message_port_register_out(d_dictionary_port);
    block.message_port_register_out(d_pair_port);
}

bool verdict_ports::connected() const
{
    return !pmt::is_null(d_block.message_subscribers(d_dictionary_port)) ||
           !pmt::is_null(d_block.message_subscribers(d_pair_port));
}

void verdict_ports::publish(const std::string& verdict, const check_result& result, pmt::pmt_t more)
{
    auto facts = pmt::dict_add(more, pmt::mp("verdict"), pmt::mp(verdict));
    if (const auto* rule = verdict == "idle" ? nullptr : worst_rule(result)) {
        facts = pmt::dict_add(facts, pmt::mp("rule"), pmt::mp(rule->id));
        facts = with_number(facts, "margin_db", rule->margin_db);
        facts = with_number(facts, "frequency_hz", rule->frequency_hz);
    }
    // A notch fails at any level, so there is no room to speak of, whatever the other limits leave.
    if (result.verdict != outcome::fail || result.headroom_db.value_or(0) <= 0)
        facts = with_number(facts, "headroom_db", result.headroom_db);
    facts = with_number(facts, "frequency_offset_hz", result.frequency_offset_hz);
    d_block.message_port_pub(d_dictionary_port, facts);

    auto word = verdict;
    std::transform(word.begin(), word.end(), word.begin(), ::toupper);
    d_block.message_port_pub(d_pair_port, pmt::cons(d_pair_port, pmt::mp(word)));
}

} // namespace gr::nbplc
