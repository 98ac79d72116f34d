// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/nbplc/frame_decoder.h>
#include <gnuradio/nbplc/frame_receiver.h>
#include <gnuradio/nbplc/line_channel.h>
#include <gnuradio/nbplc/variant.h>

#include <pybind11/functional.h>

using namespace gr::nbplc;

bytes to_bytes(const py::buffer& data)
{
    if (data.request().itemsize != 1)
        throw py::value_error("a payload is bytes, not wider numbers");
    const std::string copy =
        py::bytes(py::object(py::module_::import("builtins").attr("bytes")(data)));
    return {copy.begin(), copy.end()};
}

std::optional<std::uint32_t> to_tone_map(const tone_map_argument& given)
{
    if (!given)
        return std::nullopt;
    const auto* groups = std::get_if<std::vector<int>>(&*given);
    return groups ? tone_map_of(*groups) : std::get<std::uint32_t>(*given);
}

frame_options to_frame_options(const py::kwargs& keywords)
{
    frame_options options;
    keyword_reader reader(keywords);
    reader("modulation", options.modulation);
    reader("fec", options.fec);
    tone_map_argument tone_map;
    reader("tone_map", tone_map);
    options.tone_map = to_tone_map(tone_map);
    reader("delimiter", options.delimiter);
    reader("pdc", options.pdc);
    reader("fcs", options.fcs);
    reader("ssca", options.ssca);
    reader("rs_blocks", options.rs_blocks);
    reader("fch_variant", options.fch_variant);
    reader("syncp_phases", options.syncp_phases);
    reader.finish();
    return options;
}

namespace
{

template <typename Frame>
py::bytes payload_of(const Frame& frame)
{
    return {reinterpret_cast<const char*>(frame.payload.data()), frame.payload.size()};
}

channel_options changed_channel(channel_options options, const py::kwargs& keywords)
{
    keyword_reader reader(keywords);
    reader("gain", options.gain);
    reader("clock_offset_ppm", options.clock_offset_ppm);
    reader("echo_gain", options.echo_gain);
    reader("echo_seconds", options.echo_seconds);
    reader("noise_dbuv", options.noise_dbuv);
    reader("mains_hz", options.mains_hz);
    reader("hum_dbuv", options.hum_dbuv);
    reader("interferer_hz", options.interferer_hz);
    reader("interferer_dbuv", options.interferer_dbuv);
    reader("impulse_dbuv", options.impulse_dbuv);
    reader("impulse_seconds", options.impulse_seconds);
    reader("noise_slope_db_per_khz", options.noise_slope_db_per_khz);
    reader("burst_dbuv", options.burst_dbuv);
    reader("burst_seconds", options.burst_seconds);
    reader("burst_degrees", options.burst_degrees);
    reader("comb_dbuv", options.comb_dbuv);
    reader("comb_hz", options.comb_hz);
    reader("response", options.response);
    reader("recorded_gain", options.recorded_gain);
    reader("snr_db", options.snr_db);
    reader("mask", options.mask);
    reader("signal_dbuv", options.signal_dbuv);
    std::optional<py::array_t<float, py::array::c_style | py::array::forcecast>> noise;
    reader("recorded_noise", noise);
    if (noise && noise->ndim() != 1)
        throw py::value_error("recorded_noise is one row of volts: see nbplc.read_noise()");
    if (noise)
        options.recorded_noise =
            std::make_shared<std::vector<float>>(noise->data(), noise->data() + noise->size());
    else if (keywords.contains("recorded_noise"))
        options.recorded_noise.reset();
    reader.finish();
    return options;
}

void bind_coding(py::module_& module)
{
    py::class_<encoded_frame>(module, "encoded_frame", "A frame on its way to the line.")
        .def_property_readonly("payload", &payload_of<encoded_frame>, "With its padding.")
        .def_readonly("stages", &encoded_frame::stages, "The bits after each step of the coding.")
        .def_readonly("header_phases", &encoded_frame::header_phases,
                      "A symbol a row, in units of pi/8.")
        .def_readonly("payload_phases", &encoded_frame::payload_phases)
        .def_readonly("preamble_phases", &encoded_frame::preamble_phases, "G3's SYNCP.");
    module.def(
        "frame_variants",
        [](const band_plan& plan) {
            py::dict meanings;
            for (const auto& each : frame_variants(plan))
                meanings[py::str(each.name)] = each.meaning;
            return meanings;
        },
        "plan"_a, "By name, the other ways to make a plan's frames that a tone_mask may have.");

    module.def(
        "encode_frame",
        [](const tone_mask& mask, const py::buffer& payload, const py::kwargs& frame) {
            return encode_frame(mask, to_bytes(payload), to_frame_options(frame));
        },
        "mask"_a, "payload"_a,
        "Codes a G3 or PRIME frame. Keywords: modulation; for PRIME fec; for G3 tone_map,\n"
        "delimiter, pdc, fcs, ssca, rs_blocks, fch_variant and syncp_phases.");
    module.def(
        "largest_payload",
        [](const tone_mask& mask, const py::kwargs& frame) {
            return largest_payload(mask, to_frame_options(frame));
        },
        "mask"_a, "The most bytes that one frame carries. Keywords are those of encode_frame().");
    module.def("tones_per_group", &tones_per_group, "plan"_a,
               "How many tones one bit of G3's tone map stands for; 0 for other plans.");
    module.def("frame_caveat", &frame_caveat, "plan"_a, "modulation"_a = "",
               "What to know about this plan's frames, if anything.");
}

void bind_receiver(py::module_& module)
{
    py::class_<heard_tones>(module, "heard_tones",
                            "What a receiver saw of a frame before it decided anything.")
        .def_property_readonly("values", as_array(&heard_tones::values),
                               "In peak volts: the live tones of one symbol after another.")
        .def_property_readonly("channel", as_array(&heard_tones::channel),
                               "For each live tone, what a value of phase 0 would be heard as.")
        .def_readonly("chirp_gain", &heard_tones::chirp_gain,
                      "PRIME: the chirp as heard, over the one that was expected.");
    py::class_<unread_preamble>(module, "unread_preamble", "A clear preamble whose header failed.")
        .def_readwrite("start_sample", &unread_preamble::start_sample)
        .def_readonly("tones", &unread_preamble::tones)
        .def_readonly("header_bits", &unread_preamble::header_bits,
                      "The likeliest, as they went into the convolutional code.")
        .def_readonly("is_a_codeword", &unread_preamble::is_a_codeword,
                      "The tones side with those bits, so the fault lies before that code.");
    py::class_<decoded_frame>(module, "decoded_frame", "A frame as it was received.")
        .def_readwrite("start_sample", &decoded_frame::start_sample)
        .def_readwrite("samples", &decoded_frame::samples)
        .def_readonly("modulation", &decoded_frame::modulation, "Empty in an ACK or NACK.")
        .def_readonly("delimiter", &decoded_frame::delimiter)
        .def_readonly("fch_variant", &decoded_frame::fch_variant)
        .def_readonly("header", &decoded_frame::header)
        .def_property_readonly("payload", &payload_of<decoded_frame>)
        .def_readonly("checks", &decoded_frame::checks, "Each check that the frame carries.")
        .def_property_readonly("ok", &decoded_frame::ok, "Every check holds.")
        .def_readonly("snr_db", &decoded_frame::snr_db)
        .def_readonly("evm_db", &decoded_frame::evm_db)
        .def_readonly("clock_offset_ppm", &decoded_frame::clock_offset_ppm)
        .def_readonly("frequency_offset_hz", &decoded_frame::frequency_offset_hz,
                      "Heard less expected. None without a search for the offset.")
        .def_readonly("tone_snr_db", &decoded_frame::tone_snr_db)
        .def_readonly("tone_power_dbuv", &decoded_frame::tone_power_dbuv)
        .def_readonly("corrected_bits", &decoded_frame::corrected_bits)
        .def_readonly("corrected_bytes", &decoded_frame::corrected_bytes)
        .def_readonly("iterations", &decoded_frame::iterations, "The rounds of the retry.")
        .def_property_readonly("symbol_seconds", as_array(&decoded_frame::symbol_seconds),
                               "The middle of each symbol, from the frame's start.")
        .def_property_readonly("symbol_evm_db", as_array(&decoded_frame::symbol_evm_db))
        .def_property_readonly("symbol_noise_dbuv", as_array(&decoded_frame::symbol_noise_dbuv),
                               "In one tone's bandwidth.")
        .def_property_readonly("constellation", as_array(&decoded_frame::constellation),
                               "Up to 256 of the payload's points.")
        .def_readonly("tones", &decoded_frame::tones, "Empty unless the receiver keeps them.");

    py::class_<frame_receiver, gr::block, gr::basic_block, frame_receiver::sptr>(
        module, "frame_receiver",
        "Finds and decodes frames at any rate, level and polarity. PDUs out.")
        .def(py::init(&frame_receiver::make), "mask"_a, "sample_rate"_a, "keep_frames"_a = false)
        .def("set_mask", &frame_receiver::set_mask, "mask"_a, unlocked(),
             "For a second after a change, good frames of both masks come out.")
        .def("mask", &frame_receiver::mask)
        .def("set_unpacker", &frame_receiver::set_unpacker, "unpack"_a,
             "It gets each frame, the mask and the frame's PDU, and returns the PDU to give, or "
             "PMT_NIL.")
        .def("keep_tones", &frame_receiver::keep_tones, "From now on each frame has its tones.")
        .def("take_unread", &frame_receiver::take_unread,
             "With keep_frames: the clear preambles since the last call whose headers failed.")
        .def("unread_preambles", &frame_receiver::unread_preambles,
             "How many clear preambles have had a header that failed.")
        .def("take_frames", &frame_receiver::take_frames,
             "With keep_frames: those since the last call.");

    py::class_<frame_decoder, gr::block, gr::basic_block, frame_decoder::sptr>(
        module, "frame_decoder",
        "Decodes G3 and PRIME payloads from PDUs of tones or of soft bits.")
        .def(py::init(&frame_decoder::make), "mask"_a)
        .def("set_mask", &frame_decoder::set_mask, "mask"_a)
        .def("mask", &frame_decoder::mask);
}

} // namespace

void bind_frames(py::module_& module)
{
    bind_coding(module);
    bind_receiver(module);
    py::class_<line_channel, gr::block, gr::basic_block, line_channel::sptr>(
        module, "line_channel", "A power line, to try a link without hardware.")
        .def(
            py::init([](double sample_rate, std::uint32_t seed, const py::kwargs& keywords) {
                return line_channel::make(sample_rate, changed_channel({}, keywords), seed);
            }),
            "sample_rate"_a, py::kw_only(), "seed"_a = 0,
            R"(Levels are r.m.s. values at the output, and a noise's level counts everything up to half
the sample rate. A level of None turns that effect off. These are the keywords:

gain, echo_gain, echo_seconds: the direct path and one echo.
clock_offset_ppm: how fast the sender's clock runs.
response: the signal's gain as (Hz, dB) pairs, such as read_response() gives. It is interpolated
    on a logarithmic frequency axis, and is constant beyond the first and last pair. The filter
    has minimum phase and resolves about 200 Hz.
noise_dbuv, noise_slope_db_per_khz: the background noise, which is white at a slope of 0.
    Slopes from -0.05 to -0.4 are quoted for real lines.
snr_db, mask, signal_dbuv: in place of noise_dbuv, the background that gives this SNR per tone
    to a sender with that mask and level, which defaults to the plan's. The gain is counted, but
    the echo and the response are not.
burst_dbuv, burst_seconds, burst_degrees: a burst of white noise in each half period of
    mains_hz, which starts at the phase burst_degrees. The level is that during a burst.
impulse_dbuv, impulse_seconds: the peak level and time constant of a damped 100 kHz oscillation
    at each peak of the mains voltage.
hum_dbuv: the mains voltage itself.
interferer_dbuv, interferer_hz: one interfering carrier.
comb_dbuv, comb_hz: a carrier of that level on every multiple of comb_hz.
recorded_noise, recorded_gain: noise in volts, such as read_noise() takes from a file, which is
    repeated and added. Cut it to whole mains periods, or each join will click.)")
        .def(
            "configure",
            [](line_channel& block, const py::kwargs& keywords) {
                block.set_options(changed_channel(block.options(), keywords));
            },
            "Changes the settings that are named.");
}
