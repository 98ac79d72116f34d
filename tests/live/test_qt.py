# SPDX-License-Identifier: GPL-3.0-or-later
"""The window, in a process of its own, since Qt must stay in one thread for good."""

import json
import signal
import subprocess
import sys

from helpers.support import COMMAND, ROOT
from helpers.windows import OFFSCREEN

SCRIPT = """
import json
from gnuradio import nbplc
from gnuradio.nbplc.qt import window
from helpers.watching import burst, of_kind, traffic, watch

application, view = window.application(), nbplc.MonitorView()
view.show()
seen = []
for report in of_kind(watch(burst(traffic(3), 120e3, 90, 1.2, 0.1)), "interval"):
    view.add_report(report)
    view.refresh()
    application.processEvents()
    corner = view.verdict.grab().toImage().pixelColor(10, 10).name()
    rows = [view.rules.topLevelItem(i) for i in range(view.rules.topLevelItemCount())]
    seen.append([view.verdict.text(), corner, min(float(row.text(2)) for row in rows)])
held = view.plots.read_out(120e3)
view.reset_button.click()
print(json.dumps([seen, held, view.plots.read_out(120e3)]))
"""


def test_the_view_shows_verdicts_margins_and_max_hold():
    output = subprocess.check_output(
        [sys.executable, "-c", SCRIPT], env=OFFSCREEN, cwd=ROOT / "tests"
    )
    seen, held, reset = json.loads(output)
    assert [(text, colour, margin > 0) for text, colour, margin in seen] == [
        ("PASS", "#1a7f37", True),
        ("FAIL", "#cf222e", False),
        ("PASS", "#1a7f37", True),
    ]

    def max_hold(text):
        return float(text.split("max-hold ")[1].split(",")[0])

    assert abs(max_hold(held) - 90) < 0.5
    assert max_hold(reset) < 30


STALL = """
import json
from gnuradio import nbplc
from gnuradio.nbplc.qt import window
from helpers.histories import event, interval

application, view = window.application(), nbplc.MonitorView()
view.show()
seen = []
for report in (interval(0, 600), event("source_stalled", reason="no samples are coming")):
    view.add_report(report)
    view.refresh()
    application.processEvents()
    seen.append([view.verdict.text(), view.plots.grab().toImage().pixelColor(3, 3).name()])
print(json.dumps(seen))
"""


def test_a_stall_takes_the_verdict_away_and_greys_the_readings():
    output = subprocess.check_output(
        [sys.executable, "-c", STALL], env=OFFSCREEN, cwd=ROOT / "tests"
    )
    assert json.loads(output) == [["PASS", "#ffffff"], ["INCONCLUSIVE", "#eaeaea"]]


def test_monitor_and_viewer_windows_end_at_sigterm(cli, tmp_path):
    cli("generate prime --seconds 60 -o x.wav")
    lines = [
        f"view ipc://{tmp_path}/a --gui",
        f"monitor --plan prime --device x.wav --gui --interval 0.3 --name here --publish ipc://{tmp_path}/a",
    ]
    viewer, monitor = (
        subprocess.Popen(COMMAND + line.split(), env=OFFSCREEN, stdout=subprocess.PIPE, text=True)
        for line in lines
    )
    with viewer, monitor:
        heard = viewer.stdout.readline()
        for job in (viewer, monitor):
            job.send_signal(signal.SIGTERM)
        assert heard.startswith("here: ")
        assert " over " in monitor.stdout.read().splitlines()[-1]
        assert (viewer.wait(), monitor.wait() in (0, 3)) == (0, True)


def test_without_a_display_gui_is_refused(cli, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    cli("monitor --plan prime --device x.wav --gui").assert_refused("display")


FRAMES_TAB = """
from gnuradio import nbplc
from gnuradio.nbplc.qt import window

application, view = window.application(), nbplc.MonitorView()
view.resize(1240, 1000)
view.show()
view.tabs.setCurrentWidget(view.frames)
application.processEvents()
print(view.heightForWidth(view.width()), view.minimumHeight())
"""


def test_the_frames_tab_asks_for_no_height_that_would_make_a_flowgraphs_window_scroll():
    output = subprocess.check_output([sys.executable, "-c", FRAMES_TAB], env=OFFSCREEN)
    asked, least = map(int, output.split())
    assert 0 < asked <= least
