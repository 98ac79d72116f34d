// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/band_plan.h>
#include <gnuradio/sync_block.h>

#include <complex>

namespace gr::nbplc
{

/// A test network of G.9901: on each line, 50 ohm in parallel with a coil and its resistance.
struct NBPLC_API test_network {
    std::string name;
    std::string clause;
    int lines;           ///< 2 in a V network, where the signal sees both in series
    double coil_ohms;    ///< infinite if there is no coil
    double shunt_farads; ///< in series with 1 ohm, across each line; 0 if there is none

    std::complex<double> line_impedance(double hz) const;
    /// What a transmitter between line and neutral sees.
    std::complex<double> impedance(double hz) const { return double(lines) * line_impedance(hz); }
};

NBPLC_API const std::vector<test_network>& test_networks();
/// Throws std::invalid_argument if there is none of this name.
NBPLC_API const test_network& find_network(const std::string& name);
/// The one on which the plan's limits are defined.
NBPLC_API const test_network& default_network(const band_plan& plan);

/// A transmitter's open-circuit volts in, the volts across a test network out. It is right up to
/// 0.45 of the sample rate, and delays by delay() samples.
class NBPLC_API termination : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<termination>;

    /// With at_port the output is what a V network's port shows: half.
    static sptr make(const std::string& network, double sample_rate, double source_ohms,
                     double source_henries = 0, bool at_port = false);

    virtual int delay() const = 0;
};

} // namespace gr::nbplc
