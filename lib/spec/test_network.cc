// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/termination.h>

#include "spec/checks.h"
#include "spec/units.h"

namespace gr::nbplc
{

std::complex<double> test_network::line_impedance(double hz) const
{
    constexpr double instrument_ohms = 50, coil_henries = 50e-6, shunt_ohms = 1;
    const std::complex<double> s(0, 2 * pi * hz);
    if (std::isinf(coil_ohms))
        return instrument_ohms;
    const auto coil = coil_ohms + s * coil_henries;
    const auto others =
        1 / instrument_ohms + s * shunt_farads / (1.0 + s * shunt_farads * shunt_ohms);
    return coil / (1.0 + coil * others);
}

const std::vector<test_network>& test_networks()
{
    // Figure C.1 was not seen. Its parts across each line are what makes the 2 ohm of C.4.2.
    static const std::vector<test_network> networks{
        {"fcc", "A.3.1.4", 1, 0, 0},
        {"en50065", "EN 50065-1, from 9 kHz", 2, 5, 0},
        {"en50065-low", "EN 50065-1, 3 to 9 kHz", 2, 1.6, 0},
        {"prime", "C.4.2", 2, 1.6, 33e-6},
        {"50ohm", "B.3.2", 1, INFINITY, 0},
    };
    return networks;
}

const test_network& find_network(const std::string& name)
{
    return test_networks()[index_of(name, test_networks(), "there is no test network")];
}

const test_network& default_network(const band_plan& plan)
{
    if (plan.family == family::prime)
        return find_network("prime");
    return find_network(plan.region == region::fcc || plan.region == region::arib ? "fcc"
                                                                                  : "en50065");
}

} // namespace gr::nbplc
