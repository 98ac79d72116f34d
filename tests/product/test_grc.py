# SPDX-License-Identifier: GPL-3.0-or-later
"""Block definitions and examples. Those with a radio are compiled and never run."""

import ast
import inspect
import json
import re
import runpy
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from gnuradio import blocks, nbplc
from gnuradio.grc.core.utils import expr_utils
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.cli import build_parser, options, setup_options
from gnuradio.nbplc.judging.setup import SETTINGS

from helpers.companion import compile_into, run_window, without_a_display
from helpers.support import PLANS, ROOT, generate, wait_until

sys.path.append(str(ROOT / "grc"))
DEFINITIONS = runpy.run_path(str(ROOT / "grc/definitions.py"))["texts"]()
RADIOS = ("usrp", "hackrf", "sound_card")


def placed(platform, key, **settings):
    graph = platform.make_flow_graph()
    block = graph.new_block(f"nbplc_{key}")
    block.params["id"].set_value("it")
    for name, value in ({"samp_rate": 2e6, "line_rate": 2e6} | settings).items():
        if name in block.params:
            block.params[name].set_value(str(value))
    graph.rewrite()
    block.validate()
    return block


def complaints(block):
    return [
        text
        for _, text in block.iter_error_messages()
        if "not connected" not in text and "in mode" not in text
    ]


def test_the_definitions_are_up_to_date():
    assert {path.name: path.read_text() for path in (ROOT / "grc").glob("*.yml")} == DEFINITIONS


def assert_keywords_exist(radio):
    call = ast.parse(radio.templates.render("make"), mode="eval").body
    made = getattr(nbplc, call.func.attr)
    known = {
        name for each in made.__mro__[:2] for name in inspect.signature(each.__init__).parameters
    }
    assert {each.arg for each in call.keywords} <= known
    assert all(
        hasattr(made, re.search(r": self.it.(\w+)", each)[1]) for each in radio.get_callbacks()
    )


@pytest.mark.parametrize("key", [name[6:-10] for name in DEFINITIONS if "qt_" not in name])
def test_every_block_is_made_on_every_plan(platform, key, cli):
    cli("generate prime --frames 1 --rate 2M -o in.wav")
    needs_frames = key in ("frame_transmitter", "frame_decoder", "series_source", "survey")
    plans = [plan for plan in PLANS if key != "modem" or plan.startswith("g3")]
    for plan in [plan for plan in plans if not (needs_frames and "ghnem" in plan)]:
        settings = {"path": "in.wav" if "source" in key else "out.wav"}
        if "file" not in key:
            settings |= {"centre": 5e6, "tune": 4.9e6}
        block = placed(platform, key, plan=plan, **settings)
        assert complaints(block) == []
        assert block.documentation[""]
        if any(radio in key for radio in RADIOS):
            for mode in ("baseband", "rf"):
                assert_keywords_exist(placed(platform, key, plan=plan, mode=mode, **settings))
            continue
        names = {"self": SimpleNamespace()}
        exec(
            f"{block.templates.render('imports')}\nself.it = {block.templates.render('make')}",
            names,
        )
        for callback in block.get_callbacks():
            exec(callback, names)


@pytest.mark.parametrize(
    ("key", "settings", "reason"),
    [
        ("test_signal_source", {"plan": "g3-fcc", "samp_rate": 400e3}, "needs at least"),
        ("test_signal_source", {"plan": "prime", "sfsk": True}, "prime takes no notch"),
        ("test_signal_source", {"notches": "[(30e3, 95e3)]"}, "3 are needed"),
        ("test_signal_source", {"notches": "'63k'"}, "wrong kind"),
        ("test_signal_source", {"modulation_g3": "qam"}, "dqpsk"),
        ("test_signal_source", {"payload": "xyz"}, "hexadecimal"),
        ("frame_transmitter", {"tone_map": 0x40}, "tone map"),
        ("frame_transmitter", {"tone_map": [0, 6]}, "tone map"),
        ("frame_transmitter", {"mac": True, "source": 70000}, "0xffff"),
        ("frame_transmitter", {"mac": True, "plan": "prime", "source": 2}, "the base"),
        ("frame_receiver", {"mac": True, "address": -1}, "0xffff"),
        ("ofdm_modulator", {"gains": [0, 0]}, "each of its 36 tones"),
        ("shaping_filter", {"samp_rate": 100e3}, "needs at least"),
        ("mask_checker", {"trace_points": 1}, "from 2 to"),
        ("frame_transmitter", {"level": 500}, "180"),
        ("frame_transmitter", {"level": "'max'"}, "needs a crest"),
        ("frame_transmitter", {"crest": 2}, "3"),
        ("frame_receiver", {"samp_rate": 100e3}, "needs at least"),
        ("mask_checker", {"samp_rate": 100e3}, "needs at least"),
        ("mask_checker", {"span": "(1,)"}, "pair of frequencies"),
        ("mask_checker", {"probe": 0}, "probe factor"),
        ("mask_checker", {"require": "'wide'"}, "not a span"),
        ("qt_monitor", {"overrides": {"no-such": 1}}, "no-such"),
        ("test_signal_source", {"seed": -1}, "0 or more"),
        ("signal_file_source", {"file_rate": -1}, "positive"),
        ("signal_file_source", {"centre": 1e3}, "63.28125 kHz or more"),
        ("monitor", {"interval": 0.001}, "0.1 to 3600"),
        ("monitor", {"hysteresis": -1}, "hysteresis"),
        ("monitor", {"plan": "prime", "frames": True, "sna": "00:80"}, "6"),
        ("line_channel", {"burst_dbuv": 90, "burst_seconds": 0.02}, "burst"),
        ("line_channel", {"comb_dbuv": 90, "comb_hz": 0}, "comb"),
        ("signal_file_sink", {"path": "out.mp3"}, ".wav"),
        ("hackrf_sink", {"centre": 0}, "63.28125 kHz or more"),
        ("hackrf_sink", {"centre": 5e6, "gain": 48}, "0 to 47"),
        ("hackrf_source", {"centre": 5e6, "gain": 3}, "steps of 2"),
        ("usrp_sink", {"mode": "rf", "centre": 0}, "63.28125 kHz or more"),
        ("sound_card_sink", {"samp_rate": 96e3}, "needs at least"),
        ("radio_to_line", {"centre": 433.92e6, "tune": 430e6}, "tune to 433.92 MHz"),
        ("radio_to_line", {"line_rate": 3e5}, "power of two"),
        ("line_to_radio", {"centre": 433.92e6, "tune": 430e6}, "tune to 433.92 MHz"),
    ],
)
def test_a_bad_setting_is_caught_in_the_editor_with_its_reason(platform, key, settings, reason):
    (complaint,) = complaints(placed(platform, key, **settings))
    assert reason in complaint.partition("\n")[2], complaint


def test_a_lone_number_is_a_notch(platform):
    assert complaints(placed(platform, "frame_receiver", notches="63.3e3")) == []
    assert nbplc.tone_mask("g3-cenelec-a", 63.3e3).notched == [39, 40, 41, 42]


def test_the_channel_takes_its_noise_and_response_from_files(platform, cli, tmp_path):
    np.full(100, 0.25, "f4").tofile("noise.f32")
    (tmp_path / "loss.csv").write_text("Frequency (Hz),Loss (dB)\n1000,20\n2000,20\n")
    files = {"noise_file": "noise.f32", "noise_rate": 2e6, "response_file": "loss.csv"}
    block = placed(platform, "line_channel", **files)
    assert complaints(block) == []
    channel = eval(block.templates.render("make"), {"nbplc": nbplc})
    volts = flowgraph.collected(blocks.vector_source_f([1.0] * 1000), channel)
    np.testing.assert_allclose(volts, 0.1 + 0.25, atol=1e-4)


def test_a_series_passes_a_channel_that_has_an_snr(platform):
    tones = {"plan": "g3-cenelec-a", "sfsk": True, "samp_rate": 400e3}
    series = placed(platform, "series_source", series=3, level=(100, 70, 30), **tones)
    channel = placed(platform, "line_channel", snr_db=12, signal_dbuv=100, **tones)
    assert complaints(series) + complaints(channel) == []
    made = [eval(each.templates.render("make"), {"nbplc": nbplc}) for each in (series, channel)]
    line = nbplc.Recording.from_array(flowgraph.collected(*made), 400e3)
    mask = nbplc.tone_mask("g3-cenelec-a", sfsk=True)
    assert [(step.value, step.good) for step in nbplc.score(line, mask).steps] == [
        (100, 3),
        (70, 0),
    ]
    assert np.mean([x.snr_db for x in nbplc.decode(line, mask)]) == pytest.approx(12, abs=1)


def test_the_highest_level_with_a_crest_and_a_curve(platform, tmp_path, capsys):
    (tmp_path / "c.csv").write_text("10k,0\n200k,6\n")
    settings = {"level": "'max'", "crest": 7, "equalise": tmp_path / "c.csv", "plan": "prime"}
    block = placed(platform, "frame_transmitter", **settings)
    assert complaints(block) == []
    exec(f"{block.templates.render('imports')}\n{block.templates.render('make')}", {})
    assert "Level: 126.4" in capsys.readouterr().out


def test_only_the_fields_that_apply_are_shown(platform):
    def shown(plan):
        params = placed(platform, "test_signal_source", plan=plan).params
        return {name for name in params if params[name].hide != "all"}

    assert shown("prime") - shown("g3-fcc") == {"modulation_prime", "fec"}
    assert shown("g3-fcc") - shown("prime") == {
        "modulation_g3",
        "tone_map",
        "notches",
        "sfsk",
        "masked_tones",
    }


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    """The examples by a word of their names. They share one start of the compiler."""
    words = ["usrp", "hackrf", "file", "loopback", "zmq", "air", "tones", "equaliser", "udp"]
    folder = tmp_path_factory.mktemp("examples")
    compile_into(folder, *words)
    # An Embedded Python Block is a file of its own.
    paths = [path for path in folder.glob("*.py") if "def main(" in path.read_text()]
    return {word: path for word in words for path in paths if word in path.stem.split("_")}


@pytest.mark.parametrize("word", ["usrp", "hackrf"])
def test_radio_examples_compile(scripts, word):
    text = scripts[word].read_text()
    compile(text, word, "exec")
    assert f"nbplc.{word}_sink(" in text


def test_the_file_example_runs(scripts, tmp_path, cli):
    shown = subprocess.check_output([sys.executable, scripts["file"]], cwd=tmp_path, text=True)
    assert "\nPASS: covers" in shown
    assert cli("check g3-sfsk.sigmf-meta --plan g3-cenelec-a --sfsk").status == 0
    assert (tmp_path / "g3-sfsk.png").exists()


def test_the_loopback_example_runs_and_its_slider_acts(scripts, tmp_path):
    view = "example._monitor_view"
    verdict, newest = f"{view}.verdict.text()", f"{view}.frames.list.topLevelItem(0)"
    # The window opens wide enough to show the verdict, which lies at its right edge.
    steps = ["example.show() or True", f"{verdict}.startswith('PASS')"]
    steps += ["example.width() == min(1280, example.screen().availableSize().width())"]
    steps += ["example.set_level(130)", f"{verdict} == 'FAIL'"]
    steps += [f"{newest} and not print(*map({newest}.text, range(9)))"]
    # The plots take the room that a taller window brings.
    steps += ["example.resize(1300, 1400) or True", f"{view}.height() > 1250"]
    assert re.search(
        r"0x002a 0x010c data dqpsk \S+ ok 80 0001020304",
        run_window(scripts["loopback"], tmp_path, steps),
    )


def test_the_zmq_example_runs(scripts, tmp_path):
    assert "PASS" in run_window(
        scripts["zmq"],
        tmp_path,
        ["example.viewer.tabText(0) == 'substation: PASS'"],
        f"ipc://{tmp_path}/a",
    )


def test_the_air_example_follows_its_offset_slider(scripts, tmp_path):
    view = "example._monitor_view"
    passes, reason = f"{view}.verdict.text().startswith('PASS')", f"{view}.reason.text()"
    steps = [f"{passes} and '17.35 kHz too high' in {reason}", "example.set_offset(-41e3)"]
    steps += [f"{passes} and '41 kHz too low' in {reason} and not print({reason})"]
    shown = run_window(scripts["air"], tmp_path, steps)
    assert "least margin" in shown
    # The Frame Receiver's packets, as Message Debug prints them.
    assert shown.count("0040: 40 41 42 43 44 45 46 47 48 49 4a 4b 4c 4d 4e 4f") >= 5


def test_the_own_tones_example_follows_its_notch_and_outlives_a_bad_one(scripts, tmp_path):
    # The checker's own verdict is asked too, since the label lags behind a change.
    passes = "example.verdict == 'PASS' and example.checker.result().verdict == 'pass'"
    steps = [passes, "example.set_notch(70e3)", "example.verdict == 'INCONCLUSIVE'", passes]
    steps += [
        "example.set_notch([(30e3, 95e3)])",
        "example.set_level(130)",
        "example.verdict == 'FAIL'",
    ]
    steps += ["example.traces.nitems_read(1) > 0 and example.margin.nitems_read(0) > 0"]
    shown = run_window(scripts["tones"], tmp_path, steps)
    assert "the setting stays as it was: too few tones" in shown
    assert "notched at 70 kHz" in shown


def test_the_equaliser_example_decodes(scripts, tmp_path):
    steps = ["example.show() or True", "example.receiver.nitems_read(0) > 600e3"]
    assert "48 65 6c 6c 6f" in run_window(scripts["equaliser"], tmp_path, steps)


def test_the_udp_example_carries_packets_both_ways(scripts, tmp_path):
    with ExitStack() as closing:
        ends, spare = (
            [closing.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in "ab"]
            for _ in "12"
        )
        ports = []
        for end, each in zip(ends, spare, strict=True):
            each.bind(("127.0.0.1", 0))
            ports.append(each.getsockname()[1])
            each.close()
            end.bind(("127.0.0.1", 0))
            end.settimeout(0.3)
        script = scripts["udp"]
        options = [f"--port-{name}={port}" for name, port in zip("ab", ports, strict=True)]
        example = subprocess.Popen(
            [sys.executable, script, *options], env=without_a_display(tmp_path)
        )
        closing.callback(example.wait)
        closing.callback(example.kill)

        def arrives(data, sender, tries=1):
            ends[sender].sendto(data, ("127.0.0.1", ports[sender]))
            for _ in range(tries):
                with suppress(TimeoutError):
                    while ends[1 - sender].recv(4096) != data:
                        pass
                    return True
            return False

        # A socket learns whom to answer from the first packet that it gets.
        wait_until(lambda: arrives(b"hello", 0) | arrives(b"hello", 1))
        for sender in (0, 1):
            assert arrives(
                np.random.default_rng(sender).bytes(700 + 2000 * sender), sender, tries=60
            )


def test_a_variable_may_have_the_name_of_a_keyword(platform):
    """Companion puts `self.` before each such word in a callback."""
    block = placed(platform, "line_channel", gain="gain")
    (callback,) = [each for each in block.get_callbacks() if "'gain'" in each]
    compile(expr_utils.expr_replace(callback, {"gain": "self.gain"}), "callback", "exec")


def test_a_notch_in_khz_is_marked_in_the_dialog_and_logged(platform, capfd):
    block = placed(platform, "frame_receiver", notches="[63.4]")
    assert complaints(block) == [] and "NO TONE" in block.params["notches"].name
    eval(block.templates.render("make"), {"nbplc": nbplc})
    assert "notches are in Hz" in "".join(capfd.readouterr())
    assert (
        placed(platform, "frame_receiver", notches="63.4e3").params["notches"].name
        == "Notches (Hz)"
    )


# For each setting: its text on the command line, and its value in a set-up file and in a field.
SAMPLES = {
    "plan": ("prime", "prime", "prime"),
    "notches": ("63k:70k", ["63k:70k"], [(63e3, 70e3)]),
    "masked_tones": ("30:31", [30, 31], [30, 31]),
    "variants": ("repeated-block", ["repeated-block"], ["repeated-block"]),
    "class": ("134", 134, 134),
    "overrides": ("in-band=118", {"in-band": 118}, {"in-band": 118}),
    "limits": ("fcc-15.107c", ["fcc-15.107c"], ["fcc-15.107c"]),
    "require": ("all", "all", "'all'"),
    "start": ("2026-03-01T18:30Z",) * 3,
    "point": ("port", "port", "port"),
    "network": ("fcc", "fcc", "fcc"),
    "span": ("3k:100k", ["3k", 100e3], (3e3, 100e3)),
    "ambient": ("off.wav", "off.wav", "off.wav"),
    "distortion": ("-60", -60, -60),
    "phase_noise": ("-120", -120, -120),
    "transducers": ("loss.csv", ["loss.csv"], ["loss.csv"]),
    "calibration": ("radio.toml", "radio.toml", "radio.toml"),
    "format": ("s16", "s16", "s16"),
    "channel": ("B", "B", "B"),
    "decimal": ("comma", "comma", "comma"),
    "unit": ("dBm", "dBm", "dBm"),
    "freq_unit": ("MHz", "MHz", "MHz"),
    "detector": ("rms", "rms", "rms"),
    "centre": ("5M", "5M", 5e6),
    "tune": ("0", 0, 0),
}
RELEASED_IDS = {"calibration": "calibration_file", "rate": "file_rate"}


def sample(setting):
    """The option, the set-up file's line, and the field."""
    flag = options.flag(setting)
    if setting.kind.types is bool:
        written = in_field = setting.default is False
        option = [flag if written else flag.replace("--", "--no-")]
    else:
        text, written, in_field = SAMPLES.get(setting.key, ("2", 2, 2))
        option = [f"{flag}={text}"]
    table = "input." if setting.in_input_table else ""
    line = f"{table}{setting.key} = {json.dumps(written).replace(': ', ' = ')}\n"
    return option, line, {RELEASED_IDS.get(setting.key, setting.name): in_field}


def facts(setup):
    """What a set-up holds, however it came by it."""
    mask = setup.mask()
    held = {each.name: getattr(setup, each.name, None) for each in SETTINGS}
    return held | {
        "notches": mask.notches,
        "sfsk": None,
        "lines": [line.points for line in setup.lines],
        "transducers": [each for each in setup.transducers if each[0] != "of the calibration"],
        "reading": setup.reading,
    }


def setup_of_block(platform, key, **settings):
    """The last that its code makes."""
    block, made = placed(platform, key, **settings), []
    assert complaints(block) == []
    library = mock.Mock(grc_mask=nbplc.grc_mask)
    library.grc_setup = lambda *a, **k: made.append(nbplc.grc_setup(*a, **k)) or made[-1]
    code = block.templates.render("make").partition("\n")[0]
    eval(code, {"nbplc": library})
    return made[-1]


@pytest.mark.parametrize("over_a_file", [False, True])
@pytest.mark.parametrize("setting", SETTINGS, ids=lambda setting: setting.key)
def test_a_setting_is_the_same_as_option_key_and_field(
    platform, cli, tmp_path, setting, over_a_file
):
    (tmp_path / "loss.csv").write_text("1k,3\n1M,3\n")
    (tmp_path / "radio.toml").write_text("full_scale_volts = 2\n")
    option, line, field = sample(setting)
    plan = "" if setting.key == "plan" else 'plan = "g3-cenelec-a"\n'
    others = 'flat_to = "90k"\n' if setting.key == "probe" else "probe = 10\n"
    base = plan + others if over_a_file else plan
    (tmp_path / "base.toml").write_text(f"format_version = 1\n{base}")
    (tmp_path / "whole.toml").write_text(base + line)
    from_file = facts(nbplc.load_setup("whole.toml"))
    if plan:
        assert from_file != facts(nbplc.load_setup("base.toml"))

    command = ["monitor", "--device", "x.wav"] if setting.key == "calibration" else ["check"]
    arguments = build_parser().parse_args([*command, "--setup", "base.toml", *option])
    assert facts(setup_options.setup_from(arguments)) == from_file

    keys = (
        ["mask_checker", "monitor"]
        if hasattr(nbplc.Setup(), setting.name)
        else ["signal_file_source"]
    )
    # No block plays an analyser's trace.
    for key in [] if setting.group.name == "TRACE" else keys:
        named = "base.toml" if over_a_file else ""
        assert facts(setup_of_block(platform, key, setup_file=named, **field)) == from_file
        assert facts(setup_of_block(platform, key, setup_file="whole.toml")) == from_file


def test_an_experts_field_is_in_the_advanced_tab(platform):
    params = placed(platform, "qt_monitor").params | placed(platform, "signal_file_source").params
    for setting in [each for each in SETTINGS if each.group.name not in ("PLAN", "MASK", "TRACE")]:
        tab = params[RELEASED_IDS.get(setting.key, setting.name)].category
        assert (tab == "Advanced") == setting.expert, setting.key


def test_the_emi_receiver_applies_its_corrections(platform):
    def highest(**settings):
        block = placed(platform, "emi_receiver", samp_rate=250e3, **settings)
        receiver = eval(block.templates.render("make"), {"nbplc": nbplc})
        flowgraph.run(blocks.vector_source_f(generate(nbplc.tone_mask("prime"))), receiver)
        return np.nanmax(receiver.traces()[0].peak_dbuv)

    assert highest(probe=10, attenuator_db=6) - highest() == pytest.approx(26, abs=0.01)


def test_a_notch_that_moves_keeps_the_set_up_files_own(platform, cli, tmp_path):
    (tmp_path / "a.toml").write_text('plan = "g3-fcc"\nnotches = ["200k"]\n')
    (callback,) = placed(platform, "monitor", setup_file="a.toml", notches=300e3).get_callbacks()
    block = mock.Mock()
    exec(callback, {"nbplc": nbplc, "self": SimpleNamespace(it=block)})
    (mask,) = block.set_mask.call_args.args
    assert (mask.plan.name, mask.notches) == ("g3-fcc", [(200e3, 200e3), (300e3, 300e3)])


def test_the_editor_writes_nothing_and_needs_no_file(platform, cli, tmp_path):
    outputs = {"store": "a.db", "captures": "kept", "publish": f"ipc://{tmp_path}/a"}
    assert complaints(placed(platform, "monitor", **outputs)) == []
    assert complaints(placed(platform, "mask_checker", plot="a.png")) == []
    assert complaints(placed(platform, "mask_checker", setup_file="elsewhere.toml")) == []
    assert complaints(placed(platform, "signal_file_source", path="elsewhere.wav")) == []
    assert list(tmp_path.iterdir()) == []


def test_the_radios_start_at_the_commands_gains(platform):
    for key, gain in {"hackrf_source": "32", "usrp_source": "None", "usrp_sink": "None"}.items():
        assert f"gain_db={gain}," in placed(platform, key, centre=5e6).templates.render("make")


def test_the_command_prints_the_documentation_that_the_qt_editor_hides(platform, cli):
    for key in (name[6:-10] for name in DEFINITIONS):
        text = " ".join(platform.blocks[f"nbplc_{key}"].documentation[""].split())
        assert text in " ".join(cli(f"grc --describe {key}").out.split())
    cli("grc --describe toaster").assert_refused("PLC Line to Radio")
