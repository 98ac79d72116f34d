#include "bindings.h"

#include <gnuradio/nbplc/ofdm_modulator.h>
#include <gnuradio/nbplc/test_signal_source.h>

using namespace gr::nbplc;

void bind_transmit(py::module_& module)
{
    py::class_<ofdm_modulator, gr::sync_interpolator, gr::sync_block, gr::block, gr::basic_block,
               ofdm_modulator::sptr>(
        module, "ofdm_modulator",
        "Tone values in, real volts out at the plan's own rate, with prefix, window and overlap.\n"
        "An input item holds a complex value for every tone of the plan; 1 is a 1 V cosine.")
        .def(py::init(&ofdm_modulator::make), "mask"_a, "bits_per_tone"_a = 2,
             "bits_per_tone selects G.hnem's payload guard; 0 selects the header's.");

    py::class_<test_signal_source, gr::sync_block, gr::block, gr::basic_block,
               test_signal_source::sptr>(
        module, "test_signal_source",
        "The measuring signal of G.9901 B.3, in volts: longest frames of random data.")
        .def(py::init([](const tone_mask& mask, std::optional<double> sample_rate,
                         std::optional<double> level_dbuv, bool shaping,
                         const std::string& modulation, double seconds, std::uint64_t frames,
                         std::uint32_t seed) {
                 return test_signal_source::make(mask, {sample_rate, level_dbuv, shaping},
                                                 modulation, seconds, frames, seed);
             }),
             "mask"_a, "sample_rate"_a = py::none(), py::kw_only(), "level_dbuv"_a = py::none(),
             "shaping"_a = true, "modulation"_a = "", "seconds"_a = 0, "frames"_a = 0, "seed"_a = 0,
             "Rate and level default to the plan's. It ends after `frames` frames or exactly\n"
             "`seconds`; 0 is no limit.")
        .def("sample_rate", &test_signal_source::sample_rate);
}
