# SPDX-License-Identifier: GPL-3.0-or-later
"""A newcomer's slips get an answer that points to their cause."""

import socket
from pathlib import Path

import pytest
from gnuradio.nbplc.cli import simulated_line
from gnuradio.nbplc.live.history.store import HistoryStore


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("check x.wav --sfks", "did you mean --sfsk? (see nbplc check --help)"),
        ("decode x.wav --center=5M", "did you mean --centre?"),
        ("generate --plan prime -o x.wav", "give its value without --plan"),
        ("check bench.toml", "give a set-up file with --setup"),
        ("check x.wav --setup bench.toml", "write input.scale in place of scale"),
        ("view 127.0.0.1:5555", "start with tcp://"),
    ],
)
def test_a_slip_is_named(cli, line, words):
    Path("bench.toml").write_text('plan = "prime"\nscale = 1\n')
    cli(line).assert_refused(words)


@pytest.mark.parametrize("command", ["check", "decode"])
@pytest.mark.parametrize("plan", ["g3-cenelec-a", "prime"])
def test_the_advice_for_a_wrong_plan_or_notch_is_to_give_the_right_one(cli, command, plan):
    cli("generate g3-cenelec-a --sfsk --seconds 0.3 -o x.wav")
    said = cli(f"{command} x.wav --plan {plan}").out
    assert "own plan and notches" in said
    assert "--explain" not in said


@pytest.mark.parametrize(("name", "is_told"), [("r.pdf", True), ("r.HTML", False)])
def test_a_report_is_a_web_page_under_any_name(cli, name, is_told):
    Path("x.csv").write_text("Frequency (Hz),Level (dBuV)\n9000,40\n9100,41\n")
    run = cli("check x.csv --plan prime --detector peak --rbw 200 --report", name)
    assert ("holds a web page" in run.err) == is_told
    assert "<html" in Path(name).read_text()


def test_demo_line_keeps_its_earlier_store_if_it_cannot_finish(cli, monkeypatch):
    def interrupted(path):
        path.write_text("a part")
        raise KeyboardInterrupt

    monkeypatch.setattr(simulated_line, "record_week", interrupted)
    store = Path("simulated-line.sqlite")
    HistoryStore(store).close()
    before = store.read_bytes()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        cli(f"demo line -o . --web {taken.getsockname()[1]}").assert_refused("in use")
    assert cli("demo line -o .").status == 130
    assert store.read_bytes() == before
