// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/nbplc/frame_transmitter.h>
#include <gnuradio/nbplc/ofdm_modulator.h>
#include <gnuradio/nbplc/shaping_filter.h>
#include <gnuradio/nbplc/test_signal_source.h>

#include <pybind11/functional.h>

using namespace gr::nbplc;

namespace
{

using python_packer = std::function<py::list(py::bytes, tone_mask, py::dict)>;

frame_transmitter::packer packer_of(python_packer pack)
{
    return [pack](const bytes& data, const tone_mask& mask, const frame_options& frame) {
        const py::gil_scoped_acquire in_python;
        const py::dict keywords("modulation"_a = frame.modulation, "fec"_a = frame.fec,
                                "tone_map"_a = frame.tone_map, "rs_blocks"_a = frame.rs_blocks,
                                "syncp_phases"_a = frame.syncp_phases);
        std::vector<bytes> payloads;
        try {
            for (const auto& each :
                 pack({reinterpret_cast<const char*>(data.data()), data.size()}, mask, keywords))
                payloads.push_back(to_bytes(py::reinterpret_borrow<py::buffer>(each)));
        } catch (const py::error_already_set& error) {
            throw std::invalid_argument(py::str(error.value()));
        }
        return payloads;
    };
}

void bind_sources(py::module_& module)
{
    py::class_<burst_source, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<burst_source>>(
        module, "burst_source",
        "A block that sends frames. A change takes effect with the next frame.")
        .def("sample_rate", &burst_source::sample_rate)
        .def("set_level", &burst_source::set_level, "level_dbuv"_a)
        .def("set_mask", &burst_source::set_mask, "mask"_a,
             "Other notches, or another plan that the rate holds.")
        .def("mask", &burst_source::mask)
        .def(
            "set_tone_map",
            [](burst_source& block, const tone_map_argument& tone_map) {
                block.set_tone_map(to_tone_map(tone_map));
            },
            "tone_map"_a,
            "G3's groups of tones that carry data: as bits, as a list of their numbers, or None "
            "for all.")
        .def("set_modulation", &burst_source::set_modulation, "modulation"_a)
        .def("frames_sent", &burst_source::frames_sent);

    py::class_<test_signal_source, burst_source, test_signal_source::sptr>(
        module, "test_signal_source", py::multiple_inheritance(),
        "The measuring signal of G.9901 B.3, in volts: longest frames of random data.")
        .def(py::init([](const tone_mask& mask, std::optional<double> sample_rate,
                         std::optional<double> level_dbuv, bool shaping, double gap_seconds,
                         double seconds, std::uint64_t frames, std::uint32_t seed,
                         const std::vector<py::buffer>& payloads, std::optional<double> crest_db,
                         const point_list& equalise, const py::kwargs& frame) {
                 signal_job job{seconds, frames, seed, {}};
                 for (const auto& payload : payloads)
                     job.payloads.push_back(to_bytes(payload));
                 return test_signal_source::make(
                     mask,
                     {sample_rate, level_dbuv, shaping, gap_seconds, crest_db, to_points(equalise)},
                     to_frame_options(frame), job);
             }),
             "mask"_a, "sample_rate"_a = py::none(), py::kw_only(), "level_dbuv"_a = py::none(),
             "shaping"_a = true, "gap_seconds"_a = 0, "seconds"_a = 0, "frames"_a = 0, "seed"_a = 0,
             "payloads"_a = py::tuple(), "crest_db"_a = py::none(), "equalise"_a = py::tuple(),
             "Rate and level default to the plan's. It ends after `frames` frames or exactly\n"
             "`seconds`; 0 is no limit. `payloads` are sent in turn in place of random data.\n"
             "`crest_db` holds the peak that far over the level. `equalise` is the loss from the\n"
             "output to the line, as (Hz, dB) points. Further keywords are those of "
             "encode_frame().")
        .def("shortest_burst", &test_signal_source::shortest_burst,
             "Samples in the shortest first burst that it can send.");

    py::class_<frame_transmitter, burst_source, frame_transmitter::sptr>(
        module, "frame_transmitter", py::multiple_inheritance(),
        "Sends each PDU as a G3 or PRIME frame, in volts.")
        .def(py::init([](const tone_mask& mask, std::optional<double> sample_rate,
                         std::optional<double> level_dbuv, bool shaping, double gap_seconds,
                         bool continuous, std::size_t queue_length, std::optional<double> crest_db,
                         const point_list& equalise, const py::kwargs& frame) {
                 return frame_transmitter::make(
                     mask,
                     {sample_rate, level_dbuv, shaping, gap_seconds, crest_db, to_points(equalise)},
                     to_frame_options(frame), continuous, queue_length);
             }),
             "mask"_a, "sample_rate"_a = py::none(), py::kw_only(), "level_dbuv"_a = py::none(),
             "shaping"_a = true, "gap_seconds"_a = 0, "continuous"_a = false,
             "queue_length"_a = 1024, "crest_db"_a = py::none(), "equalise"_a = py::tuple(),
             "If `continuous`, silence fills the time between frames. When the queue is full the\n"
             "newest PDU is dropped. `crest_db` and `equalise` are as in test_signal_source.\n"
             "Further keywords are those of encode_frame().")
        .def(
            "send",
            [](frame_transmitter& block, const py::buffer& payload, const py::kwargs& metadata) {
                to_frame_options(metadata); // refuses a misspelt keyword
                return block.send(to_bytes(payload), py::module_::import("pmt")
                                                         .attr("to_pmt")(py::dict(metadata))
                                                         .cast<pmt::pmt_t>());
            },
            "payload"_a,
            "Queues a payload, and says whether there was room. Keywords override the block's.")
        .def(
            "set_packer",
            [](frame_transmitter& block, python_packer pack) {
                block.set_packer(packer_of(std::move(pack)));
            },
            "pack"_a,
            "It gets each PDU's bytes, the mask and encode_frame()'s keywords, and returns a list "
            "of\n"
            "the payloads to send.")
        .def("finish", &frame_transmitter::finish, "Sends what is queued, and then ends.")
        .def("dropped", &frame_transmitter::dropped, "PDUs that found the queue full.")
        .def("refused", &frame_transmitter::refused, "PDUs that could not be sent.");
}

} // namespace

void bind_transmit(py::module_& module)
{
    bind_sources(module);
    module.attr("MOST_BOOST_DB") = most_boost_db;
    module.def(
        "equaliser_gains",
        [](const tone_mask& mask, const point_list& loss) {
            return to_pairs(equaliser_gains(mask, to_points(loss)));
        },
        "mask"_a, "loss"_a, "What the equaliser adds to each live tone, as (Hz, dB) points.");
    py::class_<ofdm_modulator, gr::sync_interpolator, gr::sync_block, gr::block, gr::basic_block,
               ofdm_modulator::sptr>(
        module, "ofdm_modulator",
        "Tone values in, real volts out at the plan's own rate, with prefix, window and overlap.\n"
        "An input item holds a complex value for every tone of the plan; 1 is a 1 V cosine.")
        .def(py::init(&ofdm_modulator::make), "mask"_a, "bits_per_tone"_a = 2, py::kw_only(),
             "level_dbuv"_a = py::none(), "gains_db"_a = py::tuple(),
             "bits_per_tone selects G.hnem's payload guard; 0 selects the header's. With a level,\n"
             "values of magnitude 1 on all live tones give that r.m.s. value. gains_db, one for\n"
             "every tone of the plan, come on top of it.")
        .def("sample_rate", &ofdm_modulator::sample_rate)
        .def("set_level", &ofdm_modulator::set_level, "level_dbuv"_a)
        .def("set_gains", &ofdm_modulator::set_gains, "gains_db"_a)
        .def("set_mask", &ofdm_modulator::set_mask, "mask"_a)
        .def("mask", &ofdm_modulator::mask);

    py::class_<shaping_filter, gr::block, gr::basic_block, shaping_filter::sptr>(
        module, "shaping_filter",
        "The transmitter's own filter, for any stream of volts. It clears the notches and all\n"
        "that lies outside the band.")
        .def(py::init(&shaping_filter::make), "mask"_a, "sample_rate"_a)
        .def("set_mask", &shaping_filter::set_mask, "mask"_a)
        .def("mask", &shaping_filter::mask)
        .def("delay", &shaping_filter::delay, "In samples.");
}
