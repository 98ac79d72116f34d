// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/nbplc/analyser_trace.h>
#include <gnuradio/nbplc/clip_detector.h>
#include <gnuradio/nbplc/emi_receiver.h>
#include <gnuradio/nbplc/input_facts.h>
#include <gnuradio/nbplc/line_monitor.h>
#include <gnuradio/nbplc/mask_checker.h>

#include <pybind11/functional.h>

using namespace gr::nbplc;

namespace
{

constexpr const char* outcome_names[]{"pass", "fail", "inconclusive", "not_assessed"};
constexpr const char* obstacle_names[]{
    "",      "floor",   "ambient", "spur",       "edge", "settling", "sparse",
    "guard", "clipped", "gaps",    "length",     "span", "signal",   "volts",
    "limit", "trace",   "droop",   "distortion", "load", "unlike",   "point"};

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
        .def_property_readonly("rms_dbuv", as_array(&trace::rms_dbuv))
        .def_property_readonly("floor_dbuv", as_array(&trace::floor_dbuv),
                               "The recorder's r.m.s. noise. Empty if none was looked for.")
        .def_property_readonly("pause_dbuv", as_array(&trace::pause_dbuv),
                               "R.m.s. between the frames. Empty if a check found no pause.")
        .def_readonly("input", &trace::input);

    py::class_<stretch>(module, "stretch", "A part of a limit line with one outcome.")
        .def_readonly("span", &stretch::span)
        .def_property_readonly("result", named(&stretch::result, outcome_names))
        .def_readonly("input", &stretch::input, "The one that decided it, or came nearest.")
        .def_property_readonly("obstacle", named(&stretch::obstacle, obstacle_names),
                               "What keeps it from being decided.")
        .def_readonly("excess_db", &stretch::excess_db, "How far an undecided reading is over.")
        .def_readonly("worst_hz", &stretch::worst_hz)
        .def_readonly("has_emission", &stretch::has_emission,
                      "It is open, and something stands out of a floor there, over the limit.");

    py::class_<condition>(module, "condition",
                          "Something that qualifies a verdict: a fixed id, and a sentence to show.")
        .def_readonly("id", &condition::id)
        .def_readonly("text", &condition::text);

    py::class_<rule_result>(module, "rule_result", "One rule at its worst point.")
        .def_readonly("sender_dbuv", &rule_result::sender_dbuv,
                      "The level of the sender that gave it, if there are several.")
        .def_readonly("sender_address", &rule_result::sender_address,
                      "That sender's address, if its frames tell one.")
        .def_readonly("id", &rule_result::id)
        .def_property_readonly("result", named(&rule_result::result, outcome_names))
        .def_readonly("line", &rule_result::line, "The stretch of the limit that was applied.")
        .def_readonly("reading_db", &rule_result::reading_db)
        .def_readonly("limit_db", &rule_result::limit_db)
        .def_readonly("margin_db", &rule_result::margin_db, "Negative fails.")
        .def_readonly("frequency_hz", &rule_result::frequency_hz)
        .def_readonly("peak_bound", &rule_result::peak_bound,
                      "The reading is the peak, standing in for an unsettled detector.")
        .def_readonly("note", &rule_result::note)
        .def_readonly("input", &rule_result::input, "The one that gave the worst point.")
        .def_readonly("stretches", &rule_result::stretches);

    py::class_<frame_summary>(module, "frame_summary",
                              "Decoded frames. Averages are over the good ones.")
        .def_readonly("found", &frame_summary::found)
        .def_readonly("good", &frame_summary::good)
        .def_readonly("evm_db", &frame_summary::evm_db)
        .def_readonly("snr_db", &frame_summary::snr_db)
        .def_readonly("tone_snr_db", &frame_summary::tone_snr_db)
        .def_readonly("kept", &frame_summary::kept);

    py::class_<check_result>(module, "check_result", "A verdict with all that it rests on.")
        .def_readonly("senders_dbuv", &check_result::senders_dbuv,
                      "The level of each sender, if they were judged apart.")
        .def_property_readonly(
            "mask", [](const check_result& result) { return result.mask; },
            "What it was judged by.")
        .def_property_readonly("verdict", named(&check_result::verdict, outcome_names))
        .def_readonly("rules", &check_result::rules)
        .def_readonly("traces", &check_result::traces)
        .def_readonly("span", &check_result::span, "The frequencies that the verdict covers.")
        .def_readonly("seconds", &check_result::seconds)
        .def_readonly("signal_found", &check_result::signal_found)
        .def_readonly("clipped", &check_result::clipped)
        .def_readonly("gaps", &check_result::gaps)
        .def_readonly("bandwidth", &check_result::bandwidth, "The signal's -20 dB edges.")
        .def_readonly("noise_dbuv", &check_result::noise_dbuv,
                      "R.m.s. in the band between the frames.")
        .def_readonly("level_dbuv", &check_result::level_dbuv, "R.m.s. while the signal is on.")
        .def_readonly("duty", &check_result::duty, "The share of the time that it is on.")
        .def_readonly("headroom_db", &check_result::headroom_db,
                      "The level may rise so far; if negative, it must fall.")
        .def_readonly("tone_power_dbuv", &check_result::tone_power_dbuv,
                      "The mean power of each live tone, if it could be measured.")
        .def_readonly("frames", &check_result::frames)
        .def_readonly("computed", &check_result::computed, "The input is no recording.")
        .def_readonly("frequency_offset_hz", &check_result::frequency_offset_hz,
                      "Heard less expected, of the strongest sender.")
        .def_readonly("required", &check_result::required, "The span that a pass needs.")
        .def_readonly("conditions", &check_result::conditions);
}

check_options changed(check_options options, const py::kwargs& keywords)
{
    keyword_reader reader(keywords);
    reader("device_class", options.limits.device_class);
    reader("three_phase", options.limits.three_phase);
    reader("overrides", options.limits.overrides);
    reader("lines", options.limits.lines);
    reader("strict", options.strict);
    reader("output_capability", options.output_capability);
    reader("calibrated", options.calibrated);
    reader("period", options.period);
    reader("full_scale", options.full_scale);
    reader("gain_db", options.correction.gain_db);
    reader("at_port", options.at_port);
    reader("span", options.span);
    reader("threads", options.threads);
    reader("exact", options.exact);
    reader("name", options.name);
    reader("computed", options.computed);
    reader("volts_assumed", options.volts_assumed);
    reader("flat_to_hz", options.flat_to_hz);
    reader("ambient", options.ambient);
    reader("as_recorded", options.as_recorded);
    reader("guard_db", options.guard_db);
    reader("kept_frames", options.kept_frames);
    reader("require", options.require);
    reader("distortion_dbc", options.distortion_dbc);
    reader("on_network", options.on_network);
    reader("conductor", options.conductor);
    reader("unbalanced", options.unbalanced);
    reader("into_50_ohm", options.into_50_ohm);
    reader("no_limiter", options.no_limiter);
    reader("phase_noise_dbc_hz", options.phase_noise_dbc_hz);
    std::optional<point_list> curve;
    reader("curve", curve);
    if (curve)
        options.correction.curve = to_points(*curve);
    reader.finish();
    return options;
}

void bind_options(py::module_& module)
{
    py::class_<check_options>(module, "check_options",
                              "What is asked of the checker, and what is known about its input.")
        .def(py::init([](const py::kwargs& keywords) { return changed({}, keywords); }),
             "Keywords for the rules: device_class, three_phase, overrides (rule id to level),\n"
             "lines, strict, output_capability, require (a span), guard_db, as_recorded. For the\n"
             "set-up: gain_db and curve ((Hz, dB) points), which are added to readings, at_port,\n"
             "and ambient (traces with the modem off). For the input: name, calibrated (it is\n"
             "volts), volts_assumed, span, flat_to_hz, full_scale (where it clips), period (of a\n"
             "record that it repeats), computed (it is no recording), exact (it is computed, and\n"
             "has nothing outside its span). And threads: 0 is one a core, up to 4.\n"
             "kept_frames: so many decoded frames come with each result. distortion_dbc: the\n"
             "recorder's harmonics. phase_noise_dbc_hz: the radios'. on_network: the modem drove\n"
             "a test network; into_50_ohm: that was a plain 50 ohm. no_limiter: no loss is left\n"
             "undeclared. unbalanced: all of the line's voltage may appear at one port.")
        .def_readonly("flat_to_hz", &check_options::flat_to_hz)
        .def("trusted_span", &check_options::trusted_span,
             "The span, as far as the curve reaches too.")
        .def("validate", &check_options::validate,
             "Raises ValueError now for what a check could not use.")
        .def("changed", &changed, "A copy with these keywords in place of its own.")
        .def_readonly("calibrated", &check_options::calibrated)
        .def_property_readonly(
            "curve",
            [](const check_options& options) { return to_pairs(options.correction.curve); })
        .def_readonly("span", &check_options::span)
        .def_readonly("name", &check_options::name)
        .def_readonly("computed", &check_options::computed)
        .def_readonly("full_scale", &check_options::full_scale)
        .def("correction_at", py::vectorize([](const check_options* options, double hz) {
                 return options->correction.at(std::isnan(hz) ? 0 : hz);
             }),
             "frequency_hz"_a, "What is added to a reading, in dB.");
}

void bind_input_facts(py::module_& module)
{
    constexpr auto about = R"(What a source knows of its samples, for its "input" tag.

The span that is judged is what both the tag and the user allow, and levels are judged only if both
say that the samples are volts. A full scale that the user states counts, and so does the word that
the signal is computed. A sum of sources is trusted as the least of them, and behind a resampler
the span ends where the source's did.)";
    py::class_<input_facts>(module, "input_facts", about)
        .def(py::init([](const py::kwargs& keywords) {
                 input_facts facts;
                 keyword_reader reader(keywords);
                 reader("sample_rate", facts.sample_rate);
                 reader("span", facts.span);
                 reader("flat_to_hz", facts.flat_to_hz);
                 reader("full_scale", facts.full_scale);
                 reader("calibrated", facts.calibrated);
                 reader("volts_assumed", facts.volts_assumed);
                 reader("computed", facts.computed);
                 reader("period", facts.period);
                 reader("recorded", facts.recorded);
                 reader("max_offset_hz", facts.max_offset_hz);
                 reader("start_time", facts.start_time);
                 reader("recording", facts.recording);
                 reader("recording_digest", facts.recording_digest);
                 reader("recording_seconds", facts.recording_seconds);
                 reader("saved_time", facts.saved_time);
                 reader.finish();
                 return facts;
             }),
             "Keywords: sample_rate, max_offset_hz (of a search), start_time (in seconds since\n"
             "1970 UTC), and as in check_options span, flat_to_hz, full_scale, calibrated,\n"
             "volts_assumed, computed and period. recorded says that the samples are a file's.")
        .def_readonly("recording", &input_facts::recording,
                      "A keyword too: the name of the recording that is played, if any.")
        .def_readonly("recording_digest", &input_facts::recording_digest,
                      "A keyword too: it tells that recording from others of its name.")
        .def_readonly("recording_seconds", &input_facts::recording_seconds,
                      "A keyword too: that recording's length.")
        .def_readonly("saved_time", &input_facts::saved_time,
                      "A keyword too: when its file was last written.")
        .def("to_pmt", &input_facts::to_pmt,
             "The value of the tag: a dictionary of those keywords, with the span as\n"
             "span_start_hz and span_stop_hz.")
        .def("applied_to", &input_facts::applied_to, "stated"_a,
             "The options with these facts, as a measuring block merges them.");
}

void bind_traces(py::module_& module)
{
    py::class_<analyser_trace>(module, "analyser_trace", "A spectrum analyser's readings.")
        .def(py::init([](std::vector<double> frequency_hz, std::vector<double> level_dbuv,
                         const std::optional<std::string>& which, std::optional<double> rbw_hz,
                         bool swept, std::optional<double> vbw_hz, std::string conductor,
                         std::vector<double> over_range_hz, std::optional<double> dwell_seconds,
                         bool held) {
                 return analyser_trace{std::move(frequency_hz),
                                       std::move(level_dbuv),
                                       which ? std::optional(to_detector(*which)) : std::nullopt,
                                       rbw_hz,
                                       swept,
                                       vbw_hz,
                                       conductor,
                                       over_range_hz,
                                       dwell_seconds,
                                       held};
             }),
             "frequency_hz"_a, "level_dbuv"_a, "detector"_a = py::none(), "rbw_hz"_a = py::none(),
             "swept"_a = false, "vbw_hz"_a = py::none(), "conductor"_a = "",
             "over_range_hz"_a = py::tuple(), "dwell_seconds"_a = py::none(), "held"_a = false)
        .def_readonly("dwell_seconds", &analyser_trace::dwell_seconds,
                      "For how long each frequency was watched, if known: infinite in max hold.")
        .def_readonly("held", &analyser_trace::held,
                      "The user vouches that each point met frames, as if back to back.")
        .def_readonly("conductor", &analyser_trace::conductor, "Such as neutral, if the file says.")
        .def_readonly("over_range_hz", &analyser_trace::over_range_hz,
                      "Points whose level may be any higher.")
        .def_readonly("swept", &analyser_trace::swept,
                      "Each point is the highest that a sweep met on its way.")
        .def_readonly("vbw_hz", &analyser_trace::vbw_hz, "The video bandwidth, if it is known.")
        .def_property_readonly("frequency_hz", as_array(&analyser_trace::frequency_hz))
        .def_property_readonly("level_dbuv", as_array(&analyser_trace::level_dbuv))
        .def_property_readonly("detector",
                               [](const analyser_trace& readings) {
                                   return readings.detector
                                              ? detector_names[static_cast<int>(*readings.detector)]
                                              : nullptr;
                               })
        .def_readonly("rbw_hz", &analyser_trace::rbw_hz);
    module.def("check_traces", &check_traces, "mask"_a, "traces"_a, "options"_a = check_options{},
               "Judges traces, as far as their detector and bandwidth validly can.");
    module.def("combine", &combine, "mask"_a, "results"_a, "options"_a = check_options{},
               "One verdict from the results of several inputs of one modem.");
    module.def(
        "ambient_levels", &ambient_levels, "traces"_a,
        "For the option ambient, from the uncorrected traces of a check with the modem off.");
}

void bind_monitor(py::module_& module)
{
    py::class_<interval_result>(module, "interval_result", "One interval of a line_monitor.")
        .def_readonly("number", &interval_result::number)
        .def_readonly("first_sample", &interval_result::first_sample)
        .def_readonly("samples", &interval_result::samples)
        .def_readonly("last", &interval_result::last,
                      "Cut short by the input's end, a stop or a lock.")
        .def_readonly("verdict", &interval_result::verdict, "pass, fail, inconclusive or idle.")
        .def_readonly("settling", &interval_result::settling,
                      "Inconclusive only until the detectors have risen in a later interval.")
        .def_readonly("near_a_break", &interval_result::near_a_break,
                      "It holds a break, or the detectors may still be rising after one.")
        .def_readonly("options", &interval_result::options,
                      "As they were stated, with the facts of the input.")
        .def_readonly("start_time", &interval_result::start_time,
                      "Of its first sample, in seconds since 1970 UTC, if the source has said.")
        .def_readonly("resumed_at", &interval_result::resumed_at,
                      "The first sample after the last gap in it that was tagged, or None.")
        .def_readonly("facts", &interval_result::facts, "What the source has said.")
        .def_readonly("result", &interval_result::result);

    py::class_<line_monitor, gr::sync_block, gr::block, gr::basic_block, line_monitor::sptr>(
        module, "line_monitor", "The mask checker without end: a verdict for each interval.")
        .def(py::init(&line_monitor::make), "mask"_a, "sample_rate"_a,
             "options"_a = check_options{}, "interval_seconds"_a = 1, "history_seconds"_a = 0,
             "judges"_a = true)
        .def("set_mask", &line_monitor::set_mask, "mask"_a, unlocked(),
             "The intervals up to a second after a change are inconclusive.")
        .def("mask", &line_monitor::mask)
        .def("running", &line_monitor::running, "It is started, and not stopped or locked.")
        .def("position", &line_monitor::position, "How many samples it has taken.")
        .def("on_interval", &line_monitor::on_interval, "handler"_a,
             "Runs in the block's thread, and returns a list of PMTs for the events port.")
        .def(
            "history",
            [](line_monitor& block, std::uint64_t first, std::uint64_t count) {
                const auto [start, samples] = block.history(first, count);
                return py::make_tuple(start, py::array_t<float>(samples.size(), samples.data()));
            },
            "first"_a, "count"_a,
            "Those of these samples that are still kept, and the number of the first.");
}

} // namespace

void bind_measure(py::module_& module)
{
    bind_results(module);
    bind_options(module);
    bind_input_facts(module);
    bind_traces(module);
    bind_monitor(module);
    module.attr("NARROW_RBW_HZ") = narrow_rbw_hz;
    module.attr("WIDE_RBW_HZ") = wide_rbw_hz;
    module.attr("NOISE_BANDWIDTH") = noise_bandwidth;
    module.attr("FLAT_SHARE") = flat_share;
    module.attr("SFSK_RANGE_HZ") = sfsk_range;

    py::class_<display_axis>(module, "display_axis",
                             "The points of a trace on a stream output, for a Vector Sink.")
        .def(py::init([](double start_hz, double step_hz, int points) {
                 const display_axis axis{start_hz, step_hz, points};
                 axis.item_size(); // refuses what makes no sense
                 return axis;
             }),
             "start_hz"_a = display_axis{}.start_hz, "step_hz"_a = display_axis{}.step_hz,
             "points"_a = display_axis{}.points)
        .def_readonly("start_hz", &display_axis::start_hz)
        .def_readonly("step_hz", &display_axis::step_hz)
        .def_readonly("points", &display_axis::points);

    py::class_<clip_detector>(module, "clip_detector", "Tells whether a recorder ran out of range.")
        .def(py::init<std::optional<double>>(), "full_scale"_a = py::none())
        .def(
            "feed",
            [](clip_detector& self,
               const py::array_t<float, py::array::c_style | py::array::forcecast>& samples) {
                self.feed(samples.data(), samples.size());
            },
            "samples"_a)
        .def("clipped", &clip_detector::clipped);

    py::class_<emi_receiver, gr::sync_block, gr::block, gr::basic_block, emi_receiver::sptr>(
        module, "emi_receiver", "A gap-free CISPR 16-1-1 receiver for bands A and B. Volts in.")
        .def(py::init(&emi_receiver::make), "sample_rate"_a, "options"_a = check_options{},
             "narrow_top_hz"_a = 150e3, "axis"_a = display_axis{},
             "Of the options only period, gain_db, curve, span and full_scale apply.\n"
             "narrow_top_hz takes the 200 Hz filters beyond band A. The stream outputs, if\n"
             "connected, give peak, quasi-peak and average along the axis, each second and at\n"
             "the end.")
        .def("on_finish", &emi_receiver::on_finish, "handler"_a,
             "Gets the traces when the flowgraph stops.")
        .def("traces", &emi_receiver::traces, unlocked(), "The readings so far, a trace a band.")
        .def("clipped", &emi_receiver::clipped, unlocked())
        .def("gaps", &emi_receiver::gaps, unlocked(), "How often samples were lost or not finite.");

    py::class_<mask_checker, gr::sync_block, gr::block, gr::basic_block, mask_checker::sptr>(
        module, "mask_checker", "Judges a stream of volts by every rule of G.9901.")
        .def(py::init(&mask_checker::make), "mask"_a, "sample_rate"_a,
             "options"_a = check_options{}, "axis"_a = display_axis{},
             "Each second and at the end, the ports results and verdict give the verdict so far.\n"
             "The stream outputs, if connected, give the margin, and readings and limits along\n"
             "the axis.")
        .def("set_mask", &mask_checker::set_mask, "mask"_a, unlocked(),
             "The verdict starts afresh, a second after a change.")
        .def("mask", &mask_checker::mask)
        .def("on_finish", &mask_checker::on_finish, "handler"_a,
             "Gets the result when the flowgraph stops.")
        .def("result", &mask_checker::result, unlocked(), "The verdict on all input so far.");
}
