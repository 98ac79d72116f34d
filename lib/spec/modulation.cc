// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/modulation.h>

#include "spec/checks.h"

namespace gr::nbplc
{

std::vector<modulation> modulations(const band_plan& plan)
{
    const modulation robo{"robo", 1, true, 4}, dbpsk{"dbpsk", 1, true, 1},
        dqpsk{"dqpsk", 2, true, 1}, d8psk{"d8psk", 3, true, 1}, bpsk{"bpsk", 1, false, 1},
        qpsk{"qpsk", 2, false, 1}, psk8{"8psk", 3, false, 1}, qam16{"16qam", 4, false, 1};
    if (plan.family == family::g3)
        return {robo, dbpsk, dqpsk, d8psk, bpsk, qpsk, psk8, {"robo-coherent", 1, false, 4}};
    if (plan.family == family::prime)
        return {dbpsk, dqpsk, d8psk};
    return {bpsk, qpsk, psk8, qam16};
}

modulation find_modulation(const band_plan& plan, const std::string& name)
{
    // Two bits a tone: one-bit symbols line their tones up and crest higher.
    const std::string fallback = plan.family == family::ghnem ? "qpsk" : "dqpsk";
    const auto all = modulations(plan);
    return all[index_of(name.empty() ? fallback : name, all, plan.name + " has no modulation")];
}

} // namespace gr::nbplc
