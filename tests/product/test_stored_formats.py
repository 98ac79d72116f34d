# SPDX-License-Identifier: GPL-3.0-or-later
"""What a release wrote must open in every later one. The samples are never written again."""

import json
import os
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from gnuradio import nbplc
from gnuradio.nbplc.files.pcap import read_pcap
from gnuradio.nbplc.live.reports import parse_report

from helpers.json_shape import keys_and_types
from helpers.support import COMMAND, ROOT, STORED, new_home

PAYLOAD = b"\0PRIME!"
SIGNAL = f"generate prime --payload-hex {PAYLOAD.hex()} --frames 1"
# Each stored document, and the command that made it.
DOCUMENTS = {
    "plans": "plans",
    "tones": "tones g3-cenelec-a --sfsk",
    "generate": f"{SIGNAL} -o new.f32",
    "info": "info signal.wav",
    "info-trace": "info trace.csv",
    "spectrum": "spectrum signal.wav --transducer narrow.csv",
    "check": "check signal.wav --plan prime --loop",
    "check-several": "check signal.wav signal.sigmf-meta --plan prime",
    "decode": "decode signal.wav --plan prime",
    "transmit": "transmit prime --frames 1 --device new.f32",
    "monitor": "monitor --plan prime --device signal.wav",
    "view": "view ipc://nobody --seconds 0.1",
    "calibrate": "calibrate --device tone.wav --tone 5k --level 120 -o new.toml",
    "doctor": "doctor",
}


@pytest.fixture
def stored(cli, tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    return cli


@pytest.mark.parametrize("name", DOCUMENTS)
def test_no_json_key_is_lost_or_changes_its_type(stored, name):
    old = json.loads((STORED / f"{name}.json").read_text())
    assert (old[0] if name == "plans" else old)["format_version"] == 1
    assert keys_and_types(old) <= keys_and_types(stored(DOCUMENTS[name], "--json").json)


@pytest.mark.parametrize(
    "name", ["signal.sigmf-meta", "signal.wav", "signal.npy --rate 250k", "signal.f32 --rate 250k"]
)
def test_recordings(stored, name):
    volts = np.fromfile(STORED / "signal.f32", "<f4")
    recording = nbplc.open_recording(name.split()[0], rate=250e3)
    assert recording.calibrated
    assert np.array_equal(recording.read(), volts)
    (frame,) = stored(f"decode {name} --plan prime --json").json["frames"]
    assert frame["payload_hex"] == PAYLOAD.hex()


def test_a_monitors_capture():
    recording = nbplc.open_recording(STORED / "violation.sigmf-meta")
    assert np.array_equal(recording.read(), np.fromfile(STORED / "violation.sigmf-data", "<f4"))
    assert recording.calibrated


def test_packets():
    assert read_pcap(STORED / "frames.pcap") == [PAYLOAD]


def test_a_monitors_reports():
    events = [
        parse_report(line)["event"] for line in (STORED / "monitor.jsonl").read_bytes().splitlines()
    ]
    assert set(events) >= {"interval", "violation_start", "capture", "summary"}


def test_set_up_limits_and_calibration():
    setup = nbplc.load_setup(STORED / "setup.toml")
    assert (setup.plan, setup.sfsk, setup.notches, setup.masked_tones) == (
        "g3-cenelec-a",
        True,
        [(40e3, 40e3)],
        [58],
    )
    assert (setup.device_class, setup.three_phase, setup.strict, setup.output_capability) == (
        134,
        True,
        True,
        True,
    )
    assert (setup.point, setup.network, setup.probe, setup.attenuator_db) == (
        "port",
        "en50065",
        10,
        20,
    )
    assert setup.transducers == [("coupler.csv", [(3e3, 0.5), (30e3, 0.1), (1e6, 0.3)])]
    assert setup.reading == {"channel": 1, "scale": 2}
    setup.add_limits("limits.toml", STORED)
    assert [(x.rule, x.detector, x.rbw_hz, x.points) for x in setup.lines] == [
        ("utility", "quasi_peak", 200, [(100e3, 70), (148.5e3, 60)]),
        ("clock", "peak", 200, [(128e3, 70), (140e3, 70)]),
        ("radio", "average", 9e3, [(150e3, 50), (190e3, 45)]),
    ]
    assert setup.overrides == {"in-band": 119, "total-level": 133}
    # Made from a sine whose crest is half of full scale, said to be 1 V r.m.s.
    calibration = nbplc.load_calibration(STORED / "calibration.toml")
    assert calibration.full_scale_volts == pytest.approx(2 * 2**0.5, rel=0.01)


def test_a_set_up_with_captures_and_what_it_gave(cli):
    folder = STORED.parent / "combined"
    setup = nbplc.load_setup(folder / "captures.toml")
    assert (setup.require, setup.guard_db, setup.as_recorded) == ((3e3, 100e3), 0.5, True)
    first, second = map(setup.for_capture, setup.captures)
    assert (first.computed, setup.captures[0].loop, first.probe) == (True, True, 1)
    assert (second.span, second.ambient.name, second.point) == ((3e3, 30e6), "signal.npy", "port")
    assert (second.probe, second.attenuator_db, len(second.transducers)) == (0.5, 0.5, 1)
    assert second.reading == {"rate": 250e3, "scale": 1}
    old = folder / "check.json"
    new = cli("check --json --setup", folder / "captures.toml", "--compare", old).json
    assert keys_and_types(json.loads(old.read_text())) <= keys_and_types(new)


def test_a_correction_curve_and_a_generators_file(cli, tmp_path):
    folder = STORED.parent / "combined"
    assert (
        cli(
            "generate g3-cenelec-b --frames 1 -o x.wav --equalise", folder / "correction.csv"
        ).status
        == 0
    )
    cli("generate prime --points 3000 --rate 250k -o x.arb")
    old, new = (
        path.read_text().splitlines() for path in (folder / "signal.arb", tmp_path / "x.arb")
    )
    # The stored file turns on a smoothing filter that cuts the band, which was a fault.
    old = [line.replace('Filter:"NORMAL"', 'Filter:"OFF"') for line in old]
    assert (old[:9], len(old)) == (new[:9], len(new))


def test_a_later_version_is_refused_and_not_misread(stored, tmp_path):
    for name, old, new, command in [
        ("setup.toml", "format_version = 1", "format_version = 2", "info signal.wav --setup"),
        ("signal.sigmf-meta", '"version": "1.0.0"', '"version": "2.0.0"', "info"),
    ]:
        (tmp_path / name).write_text((STORED / name).read_text().replace(old, new))
        stored(command, name).assert_refused("needs a later gr-nbplc")


def test_exports_keep_their_columns_and_elements(stored, tmp_path):
    stored("check signal.wav --plan prime --loop --csv new.csv --junit new.xml")
    old, new = ((tmp_path / name).read_text().splitlines()[0] for name in ("traces.csv", "new.csv"))
    assert new.startswith(old)

    def elements(name):
        return {
            (e.tag, key, e.tag == "property" and e.get("name"))
            for e in ElementTree.parse(name).iter()
            for key in e.attrib
            if (e.tag, key) != ("testsuites", "skipped")  # which made Jenkins refuse the file
        }

    assert ("property", "name", "format_version") in elements("junit.xml") <= elements("new.xml")


def test_flowgraphs_keep_every_block_parameter_and_choice():
    for block_id, parameters in json.loads((STORED / "grc_blocks.json").read_text()).items():
        definition = yaml.safe_load((ROOT / f"grc/{block_id}.block.yml").read_text())
        now = {each["id"]: each.get("options", []) for each in definition["parameters"]}
        for name, choices in parameters.items():
            assert set(choices) <= set(now[name]), (block_id, name)


def test_a_saved_flowgraph_compiles(tmp_path):
    command = [*COMMAND, "grc", STORED / "link_loopback.grc", "--compile", tmp_path]
    subprocess.run(command, check=True, env=os.environ | {"HOME": new_home(tmp_path)})
    assert "nbplc.frame_receiver" in (tmp_path / "link_loopback.py").read_text()
