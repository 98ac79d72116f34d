# SPDX-License-Identifier: GPL-3.0-or-later
"""The page's server, its metrics in Prometheus, and its limits. All is on loopback."""

import base64
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote, urlsplit

import pytest
from gnuradio import nbplc
from gnuradio.nbplc.live.reports import MOST_PROBES
from gnuradio.nbplc.live.web import access, probes

from helpers.browser import ask, free_port
from helpers.histories import AWKWARD, event, frame, interval, page_of_two_probes, stored
from helpers.support import COMMAND, ROOT, program, wait_until
from helpers.watching import SETUP, burst, of_kind, traffic, watch

TOKEN = "0123456789abcdef0123"


def connect(page):
    return socket.create_connection(("127.0.0.1", urlsplit(page.url).port), timeout=30)


@pytest.fixture
def page():
    with page_of_two_probes() as page:
        yield page


def test_it_is_read_only_and_for_localhost(page):
    for host, status in {
        "localhost:1": 200,
        "[::1]": 200,
        "example.invalid": 403,
        "127.0.0.1.example.invalid": 403,
    }.items():
        assert ask(page.url, "/metrics", Host=host)[0] == status
    assert {ask(page.url, "/api/probes", method)[0] for method in ("POST", "PUT", "DELETE")} == {
        405
    }
    assert ask(page.url, "/api/past?probe=cellar&from=nan")[0] == 400
    assert ask(page.url, "/api/past?probe=" + quote("' OR 1 --"))[0] == 404


def test_a_token_is_needed_beyond_loopback_and_then_for_every_route(cli):
    stored([interval(0)])
    # It is refused before any socket is made.
    cli("history h.db --web 0.0.0.0:0").assert_refused("needs a token")
    Path("token").write_text("secret")
    for command in ("history h.db", "view ipc://a", "monitor --plan prime --device -"):
        cli(f"{command} --web-token token").assert_refused("needs --web")
    cli("history h.db --web 0 --web-token token").assert_refused("20 or more")
    Path("token").write_text(f"{TOKEN}\r\n", encoding="utf-8-sig")
    password = base64.b64encode(f"anyone:{TOKEN}".encode()).decode()
    offers = {
        "": 401,
        f"Bearer {TOKEN}x": 401,
        "Basic !": 401,
        f"Bearer {TOKEN}": 200,
        f"Basic {password}": 200,
    }
    with nbplc.WebPage("0", "h.db", "token") as page:
        for path in ("/", "/metrics", "/api/probes"):
            assert {
                offer: ask(page.url, path, Authorization=offer)[0] for offer in offers
            } == offers


@pytest.mark.parametrize(
    ("name", "status"), [("violation-20260302T000000.000000Z", 200), ("mine", 404)]
)
def test_only_a_violations_capture_can_be_fetched(name, status):
    Path(f"{name}.sigmf-meta").write_text("{}")
    Path(f"{name}.sigmf-data").write_bytes(samples := os.urandom(300_000))
    stored(
        [
            interval(0, fails=True),
            {"probe": "cellar", "event": "capture", "file": f"{name}.sigmf-meta"},
        ]
    )
    with nbplc.WebPage("0", "h.db") as page:
        answer = ask(page.url, "/api/capture/data?probe=cellar&violation=1")
    assert (answer[0], answer[1] == samples) == (status, status == 200)


def read_to_the_end(client):
    received = b""
    with suppress(ConnectionError):
        while piece := client.recv(1 << 16):
            received += piece
    return received


def test_slow_and_greedy_clients_are_cut_off_and_cost_no_interval(page):
    request = b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n"
    assert ask(page.url)[0] == 200
    with ExitStack() as stack:
        clients = [stack.enter_context(connect(page)) for _ in range(50)]
        for slow in clients[:25]:
            slow.sendall(request[:20])
        for greedy in clients[25:]:
            greedy.sendall(request * 10 * access.MOST_REQUESTS_A_SECOND)
        for report in watch(traffic(3.0)):
            page(report)
        wait_until(lambda: b'verdict="pass"} 3.0' in ask(page.url, "/metrics")[1])
        answers = [read_to_the_end(client) for client in clients]
    assert answers[:25] == [b""] * 25
    assert all(each.count(b" 200 OK") < 10 * access.MOST_REQUESTS_A_SECOND for each in answers[25:])
    assert any(b" 429 " in each for each in answers[25:])


def test_the_server_gives_way_to_the_measurement(page):
    assert ask(page.url)[0] == 200
    server = page._server.pid
    # Linux compares priorities only within a session.
    assert os.getsid(server) == os.getsid(0) and os.getpgid(server) != os.getpgid(0)
    assert os.sched_getscheduler(server) == os.SCHED_IDLE


def test_a_server_that_hangs_holds_up_no_interval():
    monitor = nbplc.compliance_monitor(SETUP, 400e3, web="0")
    (server,) = [each for each in monitor._reporter.listeners if isinstance(each, nbplc.WebPage)]
    subprocess.run(["kill", "-STOP", str(server._server.pid)], check=True)
    try:
        nbplc.flowgraph.run(nbplc.flowgraph.ChunkSource(iter([traffic(7.0)]), 400e3), monitor)
    finally:
        subprocess.run(["kill", "-CONT", str(server._server.pid)], check=True)
    assert monitor.summary()["intervals"]["pass"] == 7
    wait_until(lambda: b"nbplc_silent{" in ask(monitor.url, "/metrics")[1])
    monitor.close()


def metrics(page):
    lines = ask(page.url, "/metrics")[1].decode().splitlines()
    pairs = (line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
    return {name.replace('probe="cellar"', "").replace("{}", ""): float(x) for name, x in pairs}


@pytest.mark.parametrize("mishap", [signal.SIGKILL, signal.SIGSTOP])
def test_a_server_that_dies_or_hangs_is_started_again_and_knows_the_present(mishap, monkeypatch):
    monkeypatch.setattr("gnuradio.nbplc.live.web.page._HUNG_SECONDS", 3)
    with nbplc.WebPage("0") as page:
        wait_until(lambda: metrics(page))
        page._server.send_signal(mishap)
        for number in range(30):
            page(interval(number, 600, fails=True))
        events = []
        wait_until(lambda: events.extend(page.events()) or events)
        assert events[0]["event"] == "page_fault"
        assert ("hung" if mishap == signal.SIGSTOP else "signal 9") in events[0]["reason"]
        wait_until(lambda: metrics(page).get('nbplc_verdict{,verdict="fail"}') == 1)


def test_a_stall_takes_the_verdict_and_the_readings_out_of_the_metrics_at_once():
    with nbplc.WebPage("0") as page:
        page(interval(0, 600))
        wait_until(lambda: metrics(page).get('nbplc_verdict{,verdict="pass"}') == 1)
        assert "nbplc_level_dbuv" in metrics(page)
        page(event("source_stalled", reason="no samples are coming"))
        wait_until(lambda: metrics(page)["nbplc_source_fault"] == 1)
        assert metrics(page)['nbplc_verdict{,verdict="inconclusive"}'] == 1
        page(event("source_back"))
        wait_until(lambda: metrics(page)["nbplc_source_fault"] == 0)
        assert [name for name in metrics(page) if re.search("_db|nbplc_verdict", name)] == []


def test_an_uncalibrated_input_has_relative_levels_and_no_absolute_limit():
    """A carrier of 1000 units r.m.s. is 60 dB over one."""
    options = SETUP.options().changed(calibrated=False)
    reports = watch(burst(traffic(2.0), 120e3, 180, 0, 2), options=options, name="cellar")
    last = of_kind(reports, "interval")[-1]
    assert all(63e3 <= hz <= 74e3 for line in last["limits"] for hz, _ in line["points"])
    with nbplc.WebPage("0") as page:
        page(last | {"interval_seconds": 600})
        wait_until(lambda: "nbplc_silent" in metrics(page))
        assert metrics(page)['nbplc_peak_relative_db{band="A",}'] == pytest.approx(60, abs=0.2)
        assert [name for name in metrics(page) if "dbuv" in name] == []


def test_a_viewer_exports_a_probe_that_never_came_up(tmp_path):
    address, port = f"ipc://{tmp_path}/down", free_port()
    page = SimpleNamespace(url=f"http://127.0.0.1:{port}/")
    command = [*COMMAND, "view", address, "--web", str(port), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as viewer:
        try:
            assert b"the page is at" in viewer.stderr.readline()
            assert b"no probe is heard there" in viewer.stderr.readline()
            wait_until(lambda: metrics(page).get(f'nbplc_silent{{probe="{address}"}}') == 1)
        finally:
            viewer.terminate()
        summary = json.load(viewer.stdout)
    assert (summary["probes"], summary["unheard_addresses"]) == ({}, [address])


def test_the_page_says_that_it_leaves_probes_out():
    with nbplc.WebPage("0") as page:
        for number in range(MOST_PROBES + 1):
            page(event("source_back", probe=str(number)))
        wait_until(lambda: b"and more are left out" in ask(page.url, "/api/server")[1])
        assert [each["event"] for each in page.events()] == ["limit_reached"]


def test_prometheus_scrapes_it_and_raises_the_alert():
    address = f"127.0.0.1:{free_port()}"

    def query(expression):
        with suppress(OSError, ValueError):
            answer = ask(f"http://{address}", f"/api/v1/query?query={quote(expression)}")[1]
            return json.loads(answer)["data"]["result"]

    with nbplc.WebPage("0") as page:
        page(failing := interval(0, fails=True, probe=AWKWARD, interval_seconds=600))
        for number in range(2 * probes.MOST_LABELLED_SENDERS):
            page(frame(0, source=f"{number:#06x}", probe=AWKWARD))
        wait_until(lambda: b'sender="others"} 50.0' in ask(page.url, "/metrics")[1])
        subprocess.run(
            [program("promtool"), "check", "metrics"],
            input=ask(page.url, "/metrics")[1],
            check=True,
        )

        shutil.copytree(ROOT / "examples/prometheus", ".", dirs_exist_ok=True)
        text = (
            Path("prometheus.yml").read_text().replace("127.0.0.1:8080", urlsplit(page.url).netloc)
        )
        Path("prometheus.yml").write_text(
            text.replace("15s", "1s") + "global: {evaluation_interval: 1s}"
        )
        options = [
            "--config.file=prometheus.yml",
            f"--web.listen-address={address}",
            "--storage.tsdb.path=data",
        ]
        with subprocess.Popen([program("prometheus"), *options]) as server:
            try:
                deadline = time.monotonic() + 60
                while not (alerts := query('ALERTS{alertname="PowerLineViolation"}')):
                    assert time.monotonic() < deadline
                    time.sleep(0.2)
                margins = query('nbplc_margin_db{rule="out-of-band"}')
                senders = query("nbplc_frames_total")
            finally:
                server.kill()
    assert alerts[0]["metric"]["probe"] == AWKWARD
    worst = min(rule["margin_db"] for rule in failing["rules"] if rule["result"] == "fail")
    assert float(margins[0]["value"][1]) == worst
    assert len(senders) == probes.MOST_LABELLED_SENDERS + 1


def test_the_alert_rules_pass_promtool():
    done = subprocess.run(
        [program("promtool"), "test", "rules", ROOT / "tests/data/alerts_test.yml"]
    )
    assert done.returncode == 0
