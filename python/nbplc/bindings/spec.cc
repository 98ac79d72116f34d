// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/nbplc/limit.h>
#include <gnuradio/nbplc/modulation.h>
#include <gnuradio/nbplc/setting_names.h>

#include <cmath>

using namespace gr::nbplc;

namespace
{

constexpr const char* family_names[]{"ghnem", "g3", "prime"};
constexpr const char* region_names[]{"cenelec-a", "cenelec-bcd", "fcc", "arib"};
constexpr const char* evidence_names[]{"standard", "recalled", "inferred",
                                       "unknown",  "user",     "reading"};

/// In a field of Companion, a lone number is as natural as a list of one.
template <typename One, typename Item = One>
using one_or_many = std::variant<std::vector<Item>, One>;

std::vector<frequency_range> as_list(const one_or_many<double, frequency_range>& notches)
{
    if (const auto* hz = std::get_if<double>(&notches))
        return {{*hz, *hz}};
    return std::get<0>(notches);
}

template <typename Item>
std::vector<Item> as_list(const one_or_many<Item>& items)
{
    if (const auto* item = std::get_if<Item>(&items))
        return {*item};
    return std::get<0>(items);
}

void bind_plans(py::module_& module)
{
    py::class_<ofdm_parameters>(module, "ofdm_parameters",
                                "A plan's OFDM timing, in real samples at sample_rate_hz.")
        .def_readonly("sample_rate_hz", &ofdm_parameters::sample_rate_hz)
        .def_readonly("fft_size", &ofdm_parameters::fft_size)
        .def_readonly("overlap", &ofdm_parameters::overlap)
        .def_readonly("header_guard", &ofdm_parameters::header_guard)
        .def_readonly("preamble_symbols", &ofdm_parameters::preamble_symbols)
        .def_property_readonly("carriers", &ofdm_parameters::carriers)
        .def("guard", &ofdm_parameters::guard, "bits_per_tone"_a = 2)
        .def("cyclic_prefix", &ofdm_parameters::cyclic_prefix, "bits_per_tone"_a = 2)
        .def("symbol_period", &ofdm_parameters::symbol_period, "bits_per_tone"_a = 2);

    py::class_<band_plan>(module, "band_plan", "One band plan. Tone k lies at k * spacing_hz.")
        .def_readonly("name", &band_plan::name)
        .def_readonly("clause", &band_plan::clause)
        .def_property_readonly("family", named(&band_plan::family, family_names))
        .def_property_readonly("region", named(&band_plan::region, region_names))
        .def_readonly("ofdm", &band_plan::ofdm)
        .def_readonly("first_tone", &band_plan::first_tone)
        .def_readonly("last_tone", &band_plan::last_tone)
        .def_readonly("default_level_dbuv", &band_plan::default_level_dbuv)
        .def_property_readonly("tone_count", &band_plan::tone_count)
        .def_property_readonly("spacing_hz", &band_plan::spacing_hz)
        .def_property_readonly("first_hz", &band_plan::first_hz)
        .def_property_readonly("last_hz", &band_plan::last_hz)
        .def_property_readonly("skirt_hz", &band_plan::skirt_hz,
                               "How far a shaped signal reaches beyond its outermost tones.")
        .def_property_readonly("pmsc", &band_plan::pmsc,
                               "The PMSC: the subcarriers that are permanently masked.")
        .def_property_readonly("minimum_rate_hz", &band_plan::minimum_rate_hz,
                               "The lowest sample rate that holds the band.")
        .def("check_rate", &band_plan::check_rate, "sample_rate"_a,
             "Raises ValueError, with the rate that would do, if this one is under the minimum.")
        .def_property_readonly(
            "modulations",
            [](const band_plan& plan) {
                std::vector<std::string> names;
                for (const auto& scheme : modulations(plan))
                    names.push_back(scheme.name);
                return names;
            },
            "The modulations that the plan's family allows.")
        .def("__repr__", [](const band_plan& plan) { return "<band_plan " + plan.name + ">"; });

    module.def("band_plans", &band_plans, py::return_value_policy::copy, "Every band plan.");
    module.def("find_plan", &find_plan, "name"_a, py::return_value_policy::reference,
               "The plan of this name. A ValueError names the nearest if there is none.");
    module.attr("PRIME_CHIRP_HZ") = py::make_tuple(prime_chirp_start_hz, prime_chirp_stop_hz);
    module.attr("PRIME_HEADER_PILOTS") = prime_header_pilots;
    module.attr("PRIME_PAYLOAD_PILOTS") = prime_payload_pilots;
}

void bind_mask(py::module_& module)
{
    py::class_<tone_mask>(module, "tone_mask", "A band plan with its notches.")
        .def(py::init([](const std::string& plan,
                         const one_or_many<double, frequency_range>& notches, bool sfsk,
                         const one_or_many<int>& masked_tones,
                         const one_or_many<std::string>& variants) {
                 return tone_mask(plan, as_list(notches), sfsk, as_list(masked_tones))
                     .with_variants(as_list(variants));
             }),
             "plan"_a, "notches"_a = py::tuple(), "sfsk"_a = false, "masked_tones"_a = py::tuple(),
             "variants"_a = py::tuple(),
             "A notch is a frequency or a (start, stop) pair, in Hz. sfsk notches 63 to 74 kHz.\n"
             "masked_tones are silenced without being judged as notches. variants are names from\n"
             "frame_variants(), for frames that are made another way.")
        .def("with_variants", &tone_mask::with_variants, "variants"_a,
             "The same mask with these variants in place of its own.")
        .def_property_readonly("variants", &tone_mask::variants)
        .def("same_as", &tone_mask::operator==, "other"_a,
             "Whether it has the same plan, notches, tones and variants.")
        .def_property_readonly("plan", &tone_mask::plan, py::return_value_policy::reference)
        .def_property_readonly("notches", &tone_mask::notches)
        .def_property_readonly("live", &tone_mask::live, "The tones that carry power.")
        .def_property_readonly("notched", &tone_mask::notched, "The plan's other tones.")
        .def_property_readonly("masked_tones", &tone_mask::masked_tones,
                               "Those silenced by request.")
        .def_property_readonly("warnings", &tone_mask::warnings)
        .def_property_readonly("fch_symbols", &tone_mask::fch_symbols,
                               "Symbols of G3's frame control header; None in other families.");
}

void bind_limits(py::module_& module)
{
    py::class_<limit>(module, "limit", "A limit line, straight in log f between its points.")
        .def(py::init([](const std::string& rule, const std::string& which, double rbw_hz,
                         const point_list& points, bool logarithmic, const std::string& clause) {
                 return limit{rule,   to_detector(which), rbw_hz, to_points(points),
                              clause, evidence::user,     false,  logarithmic};
             }),
             "rule"_a, "detector"_a, "rbw_hz"_a, "points"_a, py::kw_only(), "logarithmic"_a = true,
             "clause"_a = "user", "A limit line of your own, through (Hz, dBuV) points.")
        .def_readonly("logarithmic", &limit::logarithmic)
        .def_readonly("rule", &limit::rule)
        .def_property_readonly("detector", named(&limit::detector, detector_names))
        .def_readonly("rbw_hz", &limit::rbw_hz, "0 if no resolution filter is used.")
        .def_property_readonly(
            "points", [](const limit& line) { return to_pairs(line.points); },
            "(Hz, dB) pairs. The level is NaN where it is not known.")
        .def_readonly("clause", &limit::clause)
        .def_property_readonly("evidence", named(&limit::evidence, evidence_names))
        .def_readonly("relative", &limit::relative, "In dB from the live tones, not in dBuV.")
        .def_property_readonly("span", &limit::span)
        .def("level_at", py::vectorize([](const limit* line, double hz) {
                 if (line->points.empty() || std::isnan(hz))
                     throw py::value_error("the limit line has no level there");
                 return line->level_at(hz);
             }),
             "frequency_hz"_a);

    module.def("fcc_15_107c", &fcc_15_107c, "47 CFR 15.107(c), as a limit line to add to a check.");
    module.attr("PORT_LOSS_DB") = port_loss_db;

    module.def(
        "limits",
        [](const tone_mask& mask, int device_class, bool three_phase,
           const std::map<std::string, double>& overrides, const std::vector<limit>& lines) {
            return limits(mask, {device_class, three_phase, overrides, lines});
        },
        "mask"_a, py::kw_only(), "device_class"_a = 122, "three_phase"_a = false,
        "overrides"_a = py::dict(), "lines"_a = py::tuple(),
        "Every limit that binds a signal with this mask.");
}

} // namespace

void bind_spec(py::module_& module)
{
    bind_plans(module);
    bind_mask(module);
    bind_limits(module);
    module.def("_setting_name", &setting_name, "key"_a);
    module.def("_use_setting_names", &use_setting_names, "names"_a);
}
