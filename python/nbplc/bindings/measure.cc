#include "bindings.h"

#include <gnuradio/nbplc/emi_receiver.h>
#include <gnuradio/nbplc/mask_checker.h>

using namespace gr::nbplc;

namespace
{

constexpr const char* outcome_names[]{"pass", "fail", "inconclusive", "not_assessed"};

void bind_results(py::module_& module)
{
    py::class_<trace>(module, "trace", "Readings of one resolution bandwidth, in dBuV.")
        .def_readonly("name", &trace::name, "The CISPR band: A or B.")
        .def_readonly("rbw_hz", &trace::rbw_hz)
        .def_readonly("window_seconds", &trace::window_seconds,
                      "The shortest record that gives a reading.")
        .def_readonly("seconds", &trace::seconds, "How long the detectors have run.")
        .def_property_readonly("measured", &trace::measured, "If not, every reading is NaN.")
        .def_property_readonly("settled", &trace::settled,
                               "If not, quasi-peak and average are lower bounds.")
        .def_property_readonly("frequency_hz", as_array(&trace::frequency_hz))
        .def_property_readonly("peak_dbuv", as_array(&trace::peak_dbuv))
        .def_property_readonly("quasi_peak_dbuv", as_array(&trace::quasi_peak_dbuv))
        .def_property_readonly("average_dbuv", as_array(&trace::average_dbuv))
        .def_property_readonly("rms_dbuv", as_array(&trace::rms_dbuv));

    py::class_<rule_result>(module, "rule_result", "One rule at its worst point.")
        .def_readonly("id", &rule_result::id)
        .def_property_readonly("result", named(&rule_result::result, outcome_names))
        .def_readonly("line", &rule_result::line, "The stretch of the limit that was applied.")
        .def_readonly("reading_db", &rule_result::reading_db)
        .def_readonly("limit_db", &rule_result::limit_db)
        .def_readonly("margin_db", &rule_result::margin_db, "Negative fails.")
        .def_readonly("frequency_hz", &rule_result::frequency_hz)
        .def_readonly("peak_bound", &rule_result::peak_bound,
                      "The reading is the peak, standing in for an unsettled detector.")
        .def_readonly("note", &rule_result::note);

    py::class_<frame_summary>(module, "frame_summary",
                              "Decoded frames. Averages are over the good ones.")
        .def_readonly("found", &frame_summary::found)
        .def_readonly("good", &frame_summary::good)
        .def_readonly("evm_db", &frame_summary::evm_db)
        .def_readonly("snr_db", &frame_summary::snr_db)
        .def_readonly("tone_snr_db", &frame_summary::tone_snr_db);

    py::class_<check_result>(module, "check_result", "A verdict with all that it rests on.")
        .def_property_readonly("verdict", named(&check_result::verdict, outcome_names))
        .def_readonly("rules", &check_result::rules)
        .def_readonly("traces", &check_result::traces)
        .def_readonly("span", &check_result::span, "The frequencies that the verdict covers.")
        .def_readonly("seconds", &check_result::seconds)
        .def_readonly("signal_found", &check_result::signal_found)
        .def_readonly("clipped", &check_result::clipped)
        .def_readonly("gaps", &check_result::gaps)
        .def_readonly("bandwidth", &check_result::bandwidth, "The signal's -20 dB edges.")
        .def_readonly("level_dbuv", &check_result::level_dbuv, "R.m.s. while the signal is on.")
        .def_readonly("headroom_db", &check_result::headroom_db,
                      "The level may rise so far; if negative, it must fall.")
        .def_readonly("tone_power_dbuv", &check_result::tone_power_dbuv,
                      "The mean power of each live tone, if it could be measured.")
        .def_readonly("frames", &check_result::frames);
}

void bind_options(py::module_& module)
{
    py::class_<check_options>(module, "check_options",
                              "What is asked of the checker, and what is known about its input.")
        .def(py::init([](int device_class, bool three_phase,
                         const std::map<std::string, double>& overrides, bool strict,
                         bool output_capability, bool calibrated, std::uint64_t period,
                         std::optional<double> full_scale) {
                 return check_options{{device_class, three_phase, overrides},
                                      strict,
                                      output_capability,
                                      calibrated,
                                      period,
                                      full_scale};
             }),
             py::kw_only(), "device_class"_a = 122, "three_phase"_a = false,
             "overrides"_a = py::dict(), "strict"_a = false, "output_capability"_a = false,
             "calibrated"_a = true, "period"_a = 0, "full_scale"_a = py::none(),
             "overrides maps a rule id to a level. strict lets the transition zones decide.\n"
             "calibrated says that samples are volts. period is the length of a record that the\n"
             "input repeats. Samples that reach full_scale are clipped.")
        .def_readwrite("calibrated", &check_options::calibrated)
        .def_readwrite("period", &check_options::period)
        .def_readwrite("full_scale", &check_options::full_scale)
        .def("__copy__", [](const check_options& options) { return options; });
}

} // namespace

void bind_measure(py::module_& module)
{
    bind_results(module);
    bind_options(module);
    const auto unlocked = py::call_guard<py::gil_scoped_release>();

    py::class_<emi_receiver, gr::sync_block, gr::block, gr::basic_block, emi_receiver::sptr>(
        module, "emi_receiver", "A gap-free CISPR 16-1-1 receiver for bands A and B. Volts in.")
        .def(py::init(&emi_receiver::make), "sample_rate"_a, "period"_a = 0,
             "If period is not 0 the input repeats a record of so many samples.")
        .def("traces", &emi_receiver::traces, unlocked, "The readings so far, a trace a band.")
        .def("gaps", &emi_receiver::gaps, unlocked, "How often samples were lost or not finite.");

    py::class_<mask_checker, gr::sync_block, gr::block, gr::basic_block, mask_checker::sptr>(
        module, "mask_checker", "Judges a stream of volts by every rule of G.9901.")
        .def(py::init(&mask_checker::make), "mask"_a, "sample_rate"_a,
             "options"_a = check_options{})
        .def("result", &mask_checker::result, unlocked, "The verdict on all input so far.");
}
