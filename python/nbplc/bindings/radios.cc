// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/nbplc/driver_guard.h>
#include <gnuradio/nbplc/line_to_radio.h>
#include <gnuradio/nbplc/radio_to_line.h>
#include <gnuradio/nbplc/repeat_guard.h>
#include <gnuradio/nbplc/send_guard.h>
#include <gnuradio/nbplc/termination.h>

#include <pybind11/complex.h>

using namespace gr::nbplc;

namespace
{

void bind_networks(py::module_& module)
{
    py::class_<test_network>(module, "test_network",
                             "A load into which G.9901 measures a transmitter.")
        .def_readonly("name", &test_network::name)
        .def_readonly("clause", &test_network::clause)
        .def_readonly("lines", &test_network::lines,
                      "2 in a V network, where the signal sees both.")
        .def("line_impedance", &test_network::line_impedance, "hz"_a)
        .def("impedance", &test_network::impedance, "hz"_a, "Between line and neutral.");
    module.def("test_networks", &test_networks, py::return_value_policy::copy,
               "Every test network of G.9901.");
    module.def("find_network", &find_network, "name"_a, py::return_value_policy::reference,
               "The test network of this name. Raises ValueError if there is none.");
    module.def("default_network", &default_network, "plan"_a, py::return_value_policy::reference,
               "The test network on which the plan's limits are defined.");

    py::class_<termination, gr::sync_block, gr::block, gr::basic_block, termination::sptr>(
        module, "termination",
        "A transmitter's open-circuit volts in, the volts across a test network out.")
        .def(py::init(&termination::make), "network"_a, "sample_rate"_a, "source_ohms"_a,
             "source_henries"_a = 0, "at_port"_a = false)
        .def("delay", &termination::delay, "In samples.");
}

} // namespace

void bind_radios(py::module_& module)
{
    bind_networks(module);
    py::class_<line_to_radio, gr::block, gr::basic_block, line_to_radio::sptr>(
        module, "line_to_radio", "Volts in, a radio's own samples out: limited, never wrapped.")
        .def(py::init([](double sample_rate, const std::string& format, double full_scale_volts,
                         bool sideband, bool bursts, std::uint64_t leading_zeros,
                         std::uint64_t trailing_zeros, double centre_hz,
                         std::optional<double> line_centre_hz, std::uint64_t buffer_samples,
                         bool bursts_only) {
                 return line_to_radio::make(sample_rate, {format, sideband, full_scale_volts,
                                                          bursts, leading_zeros, trailing_zeros,
                                                          line_centre_hz.value_or(centre_hz),
                                                          buffer_samples, bursts_only});
             }),
             "sample_rate"_a, "format"_a, "full_scale_volts"_a, py::kw_only(), "sideband"_a = false,
             "bursts"_a = false, "leading_zeros"_a = 0, "trailing_zeros"_a = 0, "centre_hz"_a = 0,
             "line_centre_hz"_a = py::none(), "buffer_samples"_a = 0, "bursts_only"_a = false,
             "format is sc8, sc16, fc32 or f32. With sideband, line_centre_hz (or centre_hz, its\n"
             "older name) lies at the radio's tuning; without, Q is zero. With bursts, each\n"
             "packet_len burst comes out whole at once, and bursts_only drops what lies between.\n"
             "buffer_samples is for a sink that takes only whole buffers: zeros fill a burst's "
             "last.")
        .def("set_full_scale", &line_to_radio::set_full_scale, "volts"_a)
        .def("set_centre", &line_to_radio::set_centre, "hz"_a, "Moves a sideband while it runs.")
        .def("clipped", &line_to_radio::clipped)
        .def("peak_volts", &line_to_radio::peak_volts)
        .def("underruns", &line_to_radio::underruns, "How often the output fell behind the clock.");
    py::class_<lead_meter>(module, "_lead_meter")
        .def(py::init())
        .def("give", &lead_meter::give, "seconds"_a, "now"_a)
        .def("seconds", &lead_meter::seconds, "now"_a)
        .def("underruns", &lead_meter::underruns);

    py::class_<send_guard, gr::sync_block, gr::block, gr::basic_block, send_guard::sptr>(
        module, "send_guard",
        "Passes volts on to a line_to_radio, and logs a wrong rate, clipping and broken rules.")
        .def(py::init([](double sample_rate, line_to_radio::sptr converter,
                         std::optional<tone_mask> mask, std::optional<tone_mask> assumed_mask,
                         bool mute) {
                 return send_guard::make(sample_rate, converter, {mask, assumed_mask, mute});
             }),
             "sample_rate"_a, "converter"_a, py::kw_only(), "mask"_a = py::none(),
             "assumed_mask"_a = py::none(), "mute"_a = false,
             "It judges by `mask`, or else by the one in the sender's tags, or else by\n"
             "`assumed_mask`. With `mute` it gives silence for as long as there is a fault.")
        .def("set_mask", &send_guard::set_mask, "mask"_a)
        .def("set_mute", &send_guard::set_mute, "mute"_a)
        .def("muted", &send_guard::muted, "Whether it gives silence now.")
        .def("faults", &send_guard::faults, "The latest that it has logged, oldest first.");

    module.attr("MOST_OFFSET_HZ") = most_offset_hz;
    module.def("largest_offset", &largest_offset, "plan"_a, "sample_rate"_a, "centre_hz"_a,
               "The largest offset at which complex samples around centre_hz of the line still\n"
               "hold the plan's band. Negative if they do not hold it at all.");
    py::class_<radio_to_line, gr::block, gr::basic_block, radio_to_line::sptr>(
        module, "radio_to_line", "Complex samples in, real volts of the line out.")
        .def(
            py::init([](double sample_rate, bool sideband, double centre_hz, double top_hz,
                        double volts_per_unit, std::optional<double> clip_level, bool clip_envelope,
                        std::optional<double> line_rate, std::optional<tone_mask> mask,
                        double max_offset_hz, std::optional<double> offset_hz,
                        std::optional<double> line_centre_hz, std::optional<double> tune_hz) {
                return radio_to_line::make(sample_rate,
                                           {sideband, line_centre_hz.value_or(centre_hz), top_hz,
                                            volts_per_unit, clip_level, clip_envelope, line_rate,
                                            mask, max_offset_hz, offset_hz, tune_hz});
            }),
            "sample_rate"_a, py::kw_only(), "sideband"_a = true, "centre_hz"_a = 0,
            "top_hz"_a = 30e6, "volts_per_unit"_a = 1, "clip_level"_a = py::none(),
            "clip_envelope"_a = false, "line_rate"_a = py::none(), "mask"_a = py::none(),
            "max_offset_hz"_a = 0, "offset_hz"_a = py::none(), "line_centre_hz"_a = py::none(),
            "tune_hz"_a = py::none(),
            "line_centre_hz, or by its older name centre_hz, is the line frequency that the\n"
            "input's 0 Hz stands for. Without sideband, I is the line signal. With a mask it\n"
            "searches max_offset_hz to each side for that signal, and shifts each frame back;\n"
            "offset_hz holds until the first. line_rate is the input's rate times or divided by a\n"
            "power of two. tune_hz is only compared with the radio's rx_freq tags.")
        .def(
            "configure",
            [](radio_to_line& block, const py::kwargs& keywords) {
                auto options = block.options();
                keyword_reader reader(keywords);
                reader("centre_hz", options.centre_hz);
                reader("line_centre_hz", options.centre_hz);
                reader("mask", options.mask);
                reader("max_offset_hz", options.max_offset_hz);
                reader("volts_per_unit", options.volts_per_unit);
                reader("tune_hz", options.tune_hz);
                reader.finish();
                block.set_options(options);
            },
            "Changes line_centre_hz, mask, max_offset_hz, volts_per_unit or tune_hz while it runs.")
        .def("set_mask", &radio_to_line::set_mask, "mask"_a, "The signal to search for.")
        .def("mask", [](const radio_to_line& block) { return block.options().mask; })
        .def("frequency_offset_hz", &radio_to_line::frequency_offset_hz,
             "Of the latest frame: heard less expected. None until one is found.")
        .def(
            "why_unheard",
            [](const radio_to_line& block,
               const py::array_t<gr_complex, py::array::c_style | py::array::forcecast>& samples) {
                return block.why_unheard({samples.data(), samples.data() + samples.size()});
            },
            "samples"_a,
            "Why the search found no frame in these few tenths of a second. Empty if one is\n"
            "plainly there, or without a search. Of a live input, the block logs this by itself.")
        .def("line_rate", &radio_to_line::line_rate)
        .def("span", &radio_to_line::span, "The line frequencies that come through unchanged.")
        .def("start_seconds", &radio_to_line::start_seconds, "The time of the first output.");

    py::class_<driver_guard, gr::block, gr::basic_block, driver_guard::sptr>(
        module, "driver_guard",
        "Takes the place of a radio's own source or sink, and ends the stream if that throws.")
        .def(py::init([](const py::object& driver, bool logs) {
                 const auto block = driver.attr("to_basic_block")().cast<gr::basic_block_sptr>();
                 return driver_guard::make(std::dynamic_pointer_cast<gr::block>(block), logs);
             }),
             "driver"_a, py::kw_only(), "logs"_a = true, py::keep_alive<1, 2>(),
             "GNU Radio itself would hang, or abort the process. Do not connect the driver too.")
        .def("fault", &driver_guard::fault, "The first since the start, or an empty text.")
        .def("has_started", &driver_guard::has_started)
        .def("is_stuck", &driver_guard::is_stuck,
             "Whether the driver threw when it was stopped. It is then never released.");

    py::class_<repeat_guard, gr::block, gr::basic_block, repeat_guard::sptr>(
        module, "repeat_guard", "Turns a buffer that a driver's ring hands over again into NaN.")
        .def(py::init(&repeat_guard::make), "buffer_samples"_a, "buffers"_a);
}
