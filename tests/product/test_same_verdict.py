# SPDX-License-Identifier: GPL-3.0-or-later
"""The command, Python and a compiled flowgraph give one verdict, span and set of conditions."""

import json
import runpy
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, filter, gr, nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.cli import options
from gnuradio.nbplc.judging.setup import SETTINGS
from gnuradio.nbplc.line_input import from_recording
from gnuradio.nbplc.report.documents import result_fields
from gnuradio.nbplc.settings import Group
from scipy.io import wavfile
from scipy.signal import lfilter

from helpers import air
from helpers.support import CAPTURES, generate, needs_captures, noise

PLAN = "g3-cenelec-a"
RATE = 400_000
VOLTS_PER_COUNT = 2e-4
BY_KEY = {setting.key: setting for setting in SETTINGS}
FIELD_IDS = {"calibration": "calibration_file", "rate": "file_rate"}


@pytest.fixture(scope="module")
def bench_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")

    def recorded(volts, seed=1):
        return (volts + noise(55, len(volts), seed)).astype(np.float32)

    mask = nbplc.tone_mask(PLAN)
    sent = generate(mask, RATE)
    good = recorded(sent)
    counts = np.round(good / VOLTS_PER_COUNT).astype(np.int16)
    one_at_the_rail = counts.copy()
    one_at_the_rail[np.argmax(counts[:RATE])] = 32767
    loud = recorded(sent + 0.05 * np.sin(2 * np.pi * 120e3 / RATE * np.arange(len(sent))))
    sideband = air.received(air.shifted(air.sideband(sent, RATE, RATE), RATE, 900), 1e-4)
    waves = {
        "good": good,
        "short": good[:100_000],
        "carrier": loud,
        "off": recorded(loud - good, 2),
        "sparse": recorded(generate(mask, RATE, gap_seconds=0.3, seconds=2)),
        "masked": recorded(generate(nbplc.tone_mask(PLAN, masked_tones=[30, 31]), RATE)),
        "variant": recorded(generate(nbplc.tone_mask(PLAN, variants=["repeated-block"]), RATE)),
        "cenelec-cd": recorded(generate(nbplc.tone_mask("ghnem-cenelec-cd"), RATE)),
        "tilted": recorded(lfilter([0.03] * 4, 1, sent)),
        "weak": recorded(
            sent / 4 + 0.003 * np.sin(2 * np.pi * 120e3 / RATE * np.arange(len(sent)))
        ),
        "counts": counts,
        "clipped": one_at_the_rail,
        "pair": np.c_[good, good / 4],
        "prime": recorded(generate(nbplc.tone_mask("prime"), RATE)),
        "cenelec-b": recorded(generate(nbplc.tone_mask("g3-cenelec-b"), RATE)),
        "i-and-q": np.c_[sideband.real, sideband.imag],
    }
    for name, samples in waves.items():
        wavfile.write(folder / f"{name}.wav", RATE, samples)
    good.tofile(folder / "good.dat")
    sideband.tofile(folder / "air.cf32")
    jitter = np.exp(0.1j * np.random.default_rng(3).standard_normal(len(sideband)))
    (sideband * jitter).astype(np.complex64).tofile(folder / "noisy-air.cf32")
    flowgraph.run(
        nbplc.test_signal_source(mask, RATE, seconds=1.2),
        nbplc.signal_file_sink(folder / "computed.sigmf-meta", RATE),
    )
    rows = "".join(f"{value:.3f}\n".replace(".", ",") for value in 5 + good[:20_000] / 10)
    (folder / "commas.csv").write_text(rows)
    (folder / "loss.csv").write_text("1k,3\n150k,3\n")
    (folder / "radio.toml").write_text("full_scale_volts = 2\nresponse = [[1e3, 3], [150e3, 3]]\n")
    hz = np.arange(9_000, 150_000, 90)
    (folder / "trace.csv").write_text("".join(f"{each},40\n" for each in hz))
    return folder


@pytest.fixture(autouse=True)
def among_the_files(bench_files, tmp_path):
    for path in bench_files.iterdir():
        (tmp_path / path.name).symlink_to(path)


@dataclass
class Case:
    """A value as the set-up file has it, on a file and among other settings where it matters."""

    value: object
    file: str = "good.wav"
    others: dict | None = None


RAW = {"rate": RATE}
ON_AIR = RAW | {"centre": 5e6}
TRACE = {"unit": "dBuV", "freq_unit": "Hz", "detector": "peak", "rbw": 200}
CASES = {
    "plan": Case("ghnem-cenelec-a"),
    "notches": Case([63e3]),
    "sfsk": Case(True),
    "masked_tones": Case([30, 31], "masked.wav"),
    "variants": Case(["repeated-block"], "variant.wav"),
    "class": Case(134, "cenelec-b.wav", {"plan": "g3-cenelec-b"}),
    "three_phase": Case(True),
    "strict": Case(True, "cenelec-cd.wav", {"plan": "ghnem-cenelec-cd"}),
    "output_capability": Case(True, "prime.wav", {"plan": "prime"}),
    "overrides": Case({"in-band": 100}),
    "limits": Case(["fcc-15.107c"], others={"require": [3e3, 30e6]}),
    "require": Case([3e3, 1e6]),
    "guard_db": Case(20),
    "as_recorded": Case(True, "sparse.wav"),
    "point": Case("port"),
    "network": Case("50ohm", "tilted.wav"),
    "calibrated": Case(False),
    "span": Case([3e3, 100e3]),
    "ambient": Case("off.wav", "carrier.wav"),
    "computed": Case(True),
    "flat_to": Case(195e3),
    "distortion": Case(-30),
    "phase_noise": Case(-50, "noisy-air.cf32", ON_AIR),
    "no_limiter": Case(True, "weak.wav"),
    "probe": Case(10),
    "attenuator_db": Case(6),
    "transducers": Case(["loss.csv"]),
    "calibration": Case("radio.toml"),
    "format": Case("f32", "good.dat", RAW),
    "rate": Case(410e3),
    "scale": Case(VOLTS_PER_COUNT, "counts.wav"),
    "channel": Case("2", "pair.wav"),
    "start": Case("2026-03-01T18:30:00+01:00"),
    "decimal": Case("comma", "commas.csv", RAW),
    "iq": Case(True, "i-and-q.wav"),
    "iq_centre": Case(900, "air.cf32", RAW),
    "centre": Case(5e6, "air.cf32", RAW),
    "tune": Case(5e6 - air.middle_hz(PLAN) - 900, "air.cf32", ON_AIR),
    "ppm": Case(-180, "air.cf32", ON_AIR),
    "max_offset": Case(2e3, "air.cf32", ON_AIR),
    "unit": Case("dBm", "trace.csv", TRACE),
    "freq_unit": Case("kHz", "trace.csv", TRACE),
    "detector": Case("average", "trace.csv", TRACE),
    "rbw": Case(100, "trace.csv", TRACE),
    "vbw": Case(10, "trace.csv", TRACE),
    "swept": Case(True, "trace.csv", TRACE | {"rbw": 170}),
    "held": Case(False, "trace.csv", TRACE),
}


def is_span(key):
    return key in ("span", "require")


def as_options(stated):
    words = []
    for key, value in stated.items():
        flag = options.flag(BY_KEY[key])
        if isinstance(value, bool):
            words.append(flag if value else flag.replace("--", "--no-"))
        elif isinstance(value, dict):
            words += [f"{flag}={rule}={level}" for rule, level in value.items()]
        elif is_span(key):
            words.append(f"{flag}={value[0]}:{value[1]}")
        else:
            words += [f"{flag}={item}" for item in (value if isinstance(value, list) else [value])]
    return words


def as_setup_file(stated):
    lines = []
    for key, value in stated.items():
        table = "input." if BY_KEY[key].in_input_table else ""
        lines.append(f"{table}{key} = {json.dumps(value).replace(': ', ' = ')}\n")
    Path("bench.toml").write_text("".join(lines))
    return "bench.toml"


def as_keywords(stated):
    setup = nbplc.Setup()
    for key, value in stated.items():
        name = BY_KEY[key].name
        if key == "limits":
            setup.add_limits(*value)
        elif key == "transducers":
            setup.add_transducer(Path(*value))
        elif hasattr(setup, name):
            setattr(setup, name, tuple(value) if is_span(key) else value)
        else:
            setup.reading[name] = value
    return setup


def as_fields(stated):
    return {
        FIELD_IDS.get(key, BY_KEY[key].name): tuple(value) if is_span(key) else value
        for key, value in stated.items()
    }


def line_rate(file, setup):
    recording = nbplc.open_recording(file, **setup.reading)
    return from_recording(recording, mask=setup.mask(), look_ahead=False).sample_rate_hz


def compiled(platform, judge, fields):
    """The flowgraph that Companion makes of a File Source and a block that judges it."""
    graph = platform.make_flow_graph()
    for name, value in {"id": "bench", "generate_options": "no_gui", "run_options": "run"}.items():
        graph.options_block.params[name].set_value(value)
    source, sink = graph.new_block("nbplc_signal_file_source"), graph.new_block(f"nbplc_{judge}")
    for block, id in ((source, "source"), (sink, "judge")):
        for name, value in (fields | {"id": id}).items():
            if name in block.params:
                block.params[name].set_value(str(value))
    assert set(fields) <= {*source.params, *sink.params}
    graph.rewrite()
    graph.connect(source.sources[0], sink.sinks[0])
    graph.rewrite()
    graph.validate()
    assert graph.get_error_messages() == []
    graph.grc_file_path = str(Path("bench.grc").absolute())
    generator = platform.Generator(graph, str(Path.cwd()))
    generator.write()
    return runpy.run_path(generator.file_path)["bench"]()


def answer(fields):
    """With every rule's margin, so that no difference can hide behind an equal verdict."""
    fields = json.loads(json.dumps(fields))
    return {
        "verdict": fields["verdict"],
        "span": fields["span_hz"],
        "conditions": [each["id"] for each in fields["conditions"]],
        "rules": [(each["id"], each["result"], each["margin_db"]) for each in fields["rules"]],
        "offset": fields["frequency_offset_hz"],
        "start": fields.get("start_time"),
    }


def checked_answers(cli, platform, file, stated, loop=False, command=None):
    """By each route. `command` is the run with options, if that has been made already."""
    setup, looping = as_keywords(stated), ["--loop"] if loop else []
    command = command or cli("check --json", file, *as_options(stated), *looping)
    source = nbplc.open_input(file, **setup.reading)
    found = {
        "options": answer(command.json),
        "keywords": answer(result_fields(nbplc.assess(source, setup, loop=loop).result)),
    }
    setup_file = as_setup_file(stated)
    found["file"] = answer(cli("check --json", file, "--setup", setup_file, *looping).json)
    if isinstance(source, nbplc.TraceFile):  # which no block plays
        return found
    common = {"path": file, "samp_rate": line_rate(file, setup), "looped": loop}
    for route, fields in (("fields", as_fields(stated)), ("field", {"setup_file": setup_file})):
        graph = compiled(platform, "mask_checker", common | fields)
        graph.run()
        found[route] = answer(result_fields(graph.judge.result()))
    return found


def monitored_answers(cli, platform, file, stated):
    """Those of the first interval."""
    setup, reports = as_keywords(stated), {"keywords": [], "fields": []}
    Path("log.jsonl").unlink(missing_ok=True)
    cli("monitor --jsonl log.jsonl --device", file, *as_options(stated))
    reports["options"] = list(map(json.loads, Path("log.jsonl").read_text().splitlines()))
    source = nbplc.signal_file_source(
        file, mask=setup.mask(), calibration=setup.calibration, **setup.reading
    )
    monitor = nbplc.compliance_monitor(setup, source.sample_rate())
    monitor.add_listener(reports["keywords"].append)
    flowgraph.run(source, monitor)
    common = {"path": file, "samp_rate": source.sample_rate(), "print_status": False}
    graph = compiled(platform, "monitor", common | as_fields(stated))
    graph.judge.add_listener(reports["fields"].append)
    graph.run()
    return {route: answer(told[0]) for route, told in reports.items()}


def decoded_payloads(cli, platform, file, stated):
    """Those of the good frames."""
    found = {}
    for route, words in (
        ("options", as_options(stated)),
        ("file", ["--setup", as_setup_file(stated)]),
    ):
        frames = cli("decode --json", file, *words).json["frames"]
        found[route] = [bytes.fromhex(frame["payload_hex"]) for frame in frames if frame["ok"]]
    frames = nbplc.decode(nbplc.open_recording(file), as_keywords(stated).mask())
    found["keywords"] = [frame.payload for frame in frames if frame.ok]
    graph = compiled(
        platform, "frame_receiver", {"path": file, "samp_rate": RATE} | as_fields(stated)
    )
    box = blocks.message_debug()
    graph.msg_connect(graph.judge, "pdus", box, "store")
    graph.run()
    messages = map(box.get_message, range(box.num_messages()))
    found["fields"] = [bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in messages]
    return found


def the_one(answers):
    assert answers == dict.fromkeys(answers, answers["options"])
    return answers["options"]


@pytest.mark.parametrize("setting", SETTINGS, ids=lambda setting: setting.key)
def test_every_setting_has_one_effect_by_every_route(cli, platform, setting):
    case = CASES[setting.key]  # A new setting needs a case.
    without = {"plan": PLAN} | (case.others or {})
    stated = without | {setting.key: case.value}
    if setting.group is Group.CALIBRATION or setting.key == "start":
        found = the_one(monitored_answers(cli, platform, case.file, stated))
        assert found != the_one(monitored_answers(cli, platform, case.file, without))
        return
    if setting.key == "variants":  # It changes the frames' bits, and so no verdict.
        assert the_one(decoded_payloads(cli, platform, case.file, stated))
        assert not the_one(decoded_payloads(cli, platform, case.file, without))
        the_one(checked_answers(cli, platform, case.file, stated))
        return
    before, after = (cli("check --json", case.file, *as_options(s)) for s in (without, stated))
    said = [
        (run.json["rules"], run.json["conditions"]) for run in (before, after) if run.status != 2
    ]
    assert len(said) < 2 or said[0] != said[1], "it has no effect"
    the_one(checked_answers(cli, platform, case.file, stated, command=after))


# For each fact that only the file knows: the settings, and what must come of it.
FACTS = {
    "good.wav": ({}, "pass", None),
    "clipped.wav": ({"scale": VOLTS_PER_COUNT}, "inconclusive", None),
    "counts.wav": ({}, "inconclusive", None),
    "good.dat": (RAW | {"format": "f32"}, "pass", "assumed-volts"),
    "computed.sigmf-meta": ({}, "pass", None),
    "air.cf32": (ON_AIR | {"max_offset": 2e3, "require": [10e3, 150e3]}, "pass", "retuned"),
}


@pytest.mark.parametrize("file", FACTS)
def test_what_a_file_knows_of_itself_reaches_the_checker_and_the_monitor(cli, platform, file):
    stated, verdict, condition = FACTS[file]
    for answers in (checked_answers, monitored_answers):
        found = the_one(answers(cli, platform, file, {"plan": PLAN} | stated))
        assert found["verdict"] == verdict
        assert condition is None or condition in found["conditions"]


def test_a_looped_record_is_one_in_a_flowgraph_too(cli, platform):
    found = the_one(checked_answers(cli, platform, "short.wav", {"plan": PLAN}, loop=True))
    assert "looped" in found["conditions"]


def checked_through(source, *between, rate=RATE):
    checker = nbplc.mask_checker(nbplc.tone_mask(PLAN), rate)
    flowgraph.run(source, *between, checker)
    return checker.result()


@pytest.mark.parametrize("gain", [0.5, 2])
def test_clipping_is_known_whatever_gain_follows(gain):
    for file, clipped in (("counts.wav", False), ("clipped.wav", True)):
        source = nbplc.signal_file_source(file, scale=VOLTS_PER_COUNT)
        assert checked_through(source, blocks.multiply_const_ff(gain)).clipped == clipped


@pytest.mark.parametrize("make", [blocks.skiphead, blocks.delay])
def test_a_tag_that_a_stock_block_drops_or_delays_still_counts(make):
    result = checked_through(nbplc.signal_file_source("counts.wav"), make(gr.sizeof_float, 500))
    assert (result.verdict, result.level_dbuv) == ("inconclusive", None)
    assert "break" not in [each.id for each in result.conditions]


def test_a_computed_signal_with_noise_added_is_a_recording():
    source, added = nbplc.signal_file_source("computed.sigmf-meta"), blocks.add_ff()
    checker = nbplc.mask_checker(nbplc.tone_mask(PLAN), RATE)
    graph = flowgraph.connected(source, added, checker)
    graph.connect(blocks.vector_source_f(noise(90, 2 * RATE)), (added, 1))
    graph.run()
    assert (checker.result().verdict, checker.result().computed) == ("inconclusive", False)


@pytest.mark.parametrize(
    ("file", "scale"), [("clipped.wav", VOLTS_PER_COUNT), ("counts.wav", None)]
)
def test_a_copy_through_the_file_sink_gets_no_other_verdict(cli, file, scale):
    source = nbplc.signal_file_source(file, scale=scale)
    flowgraph.run(source, nbplc.signal_file_sink("copy.sigmf-meta", RATE))
    assert cli("check copy.sigmf-meta --json --plan", PLAN).json["verdict"] == "inconclusive"


def test_a_higher_rate_does_not_widen_a_recordings_span():
    source = nbplc.signal_file_source("good.wav")
    result = checked_through(source, filter.rational_resampler_fff(4, 1), rate=4 * RATE)
    assert 100e3 < result.span[1] <= nbplc.FLAT_SHARE * RATE


def test_a_sum_of_sources_is_trusted_as_the_least_of_them():
    sources = [nbplc.signal_file_source(name) for name in ("counts.wav", "computed.sigmf-meta")]
    graph, added = gr.top_block(), blocks.add_ff()
    checker = nbplc.mask_checker(nbplc.tone_mask(PLAN), RATE)
    for port, source in enumerate(sources):
        graph.connect(source, (added, port))
    graph.connect(added, checker)
    graph.run()
    assert not checker.result().computed and checker.result().level_dbuv is None


def test_a_file_that_breaks_off_does_not_pass(cli):
    samples = np.tile(np.fromfile("good.dat", np.float32), 4)
    samples[-5] = np.nan
    samples.tofile("broken.f32")
    cli("check broken.f32 --rate 400k --plan", PLAN).assert_refused("NaN")
    source, checker = (
        nbplc.signal_file_source("broken.f32", rate=RATE),
        nbplc.mask_checker(nbplc.tone_mask(PLAN), RATE),
    )
    flowgraph.connected(source, checker).run()
    assert checker.result().gaps and "NaN" in str(source.error)


@needs_captures
@pytest.mark.parametrize("loop", [False, True], ids=["once", "looped"])
@pytest.mark.parametrize(
    ("name", "stated"),
    [
        ("rigol_ds2072a.csv", {}),
        ("rigol_ds1102e.csv", {}),
        ("rigol_ds1102e.wfm", {"channel": "2"}),
        ("rigol_dho824.bin", {"probe": 10}),
        ("keysight.bin", {"span": [9e3, 500e3]}),
        # Companion refuses its own rate, which holds no plan's band.
        ("keysight_infiniivision.csv", {"rate": 400e3}),
        ("lecroy.trc", {"point": "port"}),
        ("rs_rtp_01.Wfm.bin", {}),
        ("rs_rtp_values_only.Wfm.csv", {"rate": 800e3}),
        ("flyback_emi_truncated.npy", {"rate": 50e6, "scale": 31.25e-6}),
        ("conducted_scan_obc.txt", {"rbw": 9e3}),
    ],
)
def test_real_instruments_files(cli, platform, name, stated, loop):
    the_one(checked_answers(cli, platform, str(CAPTURES / name), {"plan": PLAN} | stated, loop))


def test_a_full_scale_replaces_the_whole_calibration_of_a_setup_file(cli):
    def monitored(*more):
        run = cli("monitor --jsonl - --device ./good.wav --full-scale 1", *more)
        return answer(json.loads(run.out.splitlines()[0]))

    Path("calibrated.toml").write_text(f'plan = "{PLAN}"\ninput.calibration = "radio.toml"\n')
    assert monitored("--setup", "calibrated.toml") == monitored("--plan", PLAN)
