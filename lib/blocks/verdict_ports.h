// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/nbplc/verdict.h>

namespace gr::nbplc
{

/// The rule that speaks for a verdict: of those with its outcome, the one with the least margin.
/// Null if there is none.
const rule_result* worst_rule(const check_result& result);

/// A verdict as messages. One port gives a dictionary. The port "verdict" gives the pair
/// ("verdict" . "PASS"), since Message Pair to Var takes no dictionary.
class verdict_ports
{
public:
    verdict_ports(gr::basic_block& block, const char* dictionary_port);

    /// `verdict` may differ from the result's own. `more` is a dictionary of further keys.
    void publish(const std::string& verdict, const check_result& result, pmt::pmt_t more);
    bool connected() const;

private:
    gr::basic_block& d_block;
    const pmt::pmt_t d_dictionary_port, d_pair_port = pmt::mp("verdict");
};

} // namespace gr::nbplc
