// SPDX-License-Identifier: GPL-3.0-or-later
#include "rules/assumptions.h"

#include <gnuradio/nbplc/setting_names.h>

#include <fmt/core.h>

namespace gr::nbplc::rules
{

std::vector<condition> about_assumptions(unsigned assumed, outcome verdict)
{
    if (!assumed)
        return {};
    const std::pair<assumption, condition> table[]{
        {no_distortion,
         {"distortion",
          fmt::format("The distortion of an ordinary probe and oscilloscope could {}. A capture "
                      "behind a high-pass filter would settle it, or give {}.",
                      verdict == outcome::fail ? "explain this failure"
                                               : "hide a failure of the modem's harmonics",
                      setting_name("distortion"))}},
        {no_alias,
         {"alias", fmt::format("What fails may be an alias: a carrier or noise from above half the "
                               "rate. A capture at another rate would show that; {} vouches for a "
                               "filter.",
                               setting_name("flat_to"))}},
        {no_neighbour,
         {"ambient", fmt::format("What fails is there without this plan's frames too. Record the "
                                 "set-up with the modem off, and give that with {}.",
                                 setting_name("ambient"))}},
        {no_drift,
         {"ambient", fmt::format("The ambient capture has as much within {:g} % of the frequency "
                                 "that fails, so a neighbour may have drifted there. Take the "
                                 "capture for {} right before or after this one.",
                                 100 * usual::drift_share, setting_name("ambient"))}},
        {no_phase_noise,
         {"phase-noise",
          fmt::format("A cheap radio's phase noise of {:g} dBc/Hz could explain this failure. Give "
                      "that of your radio and converter with {}.",
                      usual::phase_noise_dbc_hz, setting_name("phase_noise"))}},
        {no_limiter,
         {"loss",
          fmt::format("A limiter ahead of the instrument usually loses {:g} dB, which is "
                      "more than the margin, and no loss was declared. Give it as that "
                      "capture's {}, or give {} if there is none.",
                      usual::limiter_db, setting_name("attenuator"), setting_name("no_limiter"))}},
        {no_filter,
         {"droop", fmt::format("The droop of a plain anti-alias filter could {}. Give a filter's "
                               "curve with {}, or say with {} how far the recorder is flat.",
                               verdict == outcome::fail ? "explain this tilt"
                                                        : "hide a failure near the top of the span",
                               setting_name("transducer"), setting_name("flat_to"))}},
        {frames_alike,
         {"short-frames",
          fmt::format("A sender's frames are short, and G.9901 measures the longest. If the "
                      "amplifier's supply runs down in those, its harmonics could break a limit. "
                      "Record the longest frames, or ask only about this traffic with {}.",
                      setting_name("as_recorded"))}},
        {goes_on_unchanged,
         {"short-record", fmt::format("A record is shorter than the 1 s that the slow detectors "
                                      "look for, and may have missed what comes less often. Record "
                                      "1 s, or give {} if the signal repeats.",
                                      setting_name("loop"))}},
        {trace_held,
         {"hold", fmt::format("The modem pauses, and a trace that passes does not say that it met "
                              "frames at each point. Take it in max hold with the peak detector, "
                              "or while the modem sends back to back, and give {}.",
                              setting_name("held"))}},
        {load_50_ohm,
         {"load", fmt::format("Flatness is defined into 50 ohm (B.3.2), and a test network could "
                              "tilt the tones as much as this. Record into 50 ohm, and give {} "
                              "50ohm.",
                              setting_name("network"))}},
        {whole_voltage,
         {"point", fmt::format("A limit is broken by under 6 dB between line and neutral, and "
                               "may hold at a network's port. If that is where it was read, give "
                               "{} port.",
                               setting_name("point"))}},
    };
    std::vector<condition> found;
    for (const auto& [bit, said] : table)
        if (assumed & bit)
            found.push_back(said);
    return found;
}

} // namespace gr::nbplc::rules
