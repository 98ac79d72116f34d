# SPDX-License-Identifier: GPL-3.0-or-later
"""The page in Chromium, its metrics in Prometheus, and its limits. All is on loopback."""

import base64
import http.client
import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from urllib.parse import quote, urlsplit

import pytest
from gnuradio import nbplc
from gnuradio.nbplc.live.web import access, probes
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from helpers.histories import ending, frame, interval, stored
from helpers.support import ROOT, program, wait_until
from helpers.watching import SETUP, traffic, watch

AWKWARD = '<img src=x onerror=alert(1)> "a" \\ </script> & \N{MICRO SIGN}\n#'
TOKEN = "0123456789abcdef0123"


def ask(url, path="/", method="GET", **headers):
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read()


def connect(page):
    return socket.create_connection(("127.0.0.1", urlsplit(page.url).port), timeout=30)


@pytest.fixture
def page():
    failing = interval(100, fails=True)
    reports = [*map(interval, range(100)), failing, frame(100.5), interval(101), ending(failing)]
    stored([*reports, interval(0, probe=AWKWARD), frame(0.5, probe=AWKWARD, source=AWKWARD)])
    with nbplc.WebPage("0", "h.db") as page:
        yield page


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync", "dev-shm-usage"]
    for flag in [
        "headless",
        "no-first-run",
        "window-size=1000,1600",
        *(f"disable-{x}" for x in quiet),
    ]:
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(service=Service(program("chromedriver")), options=options) as driver:
        yield driver


def shows(browser, id, words):
    wait_until(lambda: words in browser.find_element(By.ID, id).text)


def test_the_page_goes_from_its_overview_down_to_a_second(page, browser):
    page(interval(0, fails=True, interval_seconds=60))
    page(frame(0.5, payload_hex=b"<b>".hex()))
    browser.get(page.url)
    shows(browser, "probes", "FAIL")
    assert "<img src=x onerror=alert(1)>" in browser.find_element(By.ID, "probes").text
    browser.execute_script("location.hash = document.querySelectorAll('#probes a')[1].hash")
    shows(browser, "verdict", "out-of-band")
    shows(browser, "frames", "3c623e")
    shows(browser, "summary", "101 pass, 1 fail")
    shows(browser, "violations", "120 kHz")
    assert len(browser.find_elements(By.CSS_SELECTOR, "#spectrum path")) > 10
    assert len(browser.find_elements(By.CSS_SELECTOR, "#recent image, #timeline image")) == 2

    timeline = browser.find_element(By.ID, "timeline")
    browser.execute_script("arguments[0].scrollIntoView()", timeline)
    drag = webdriver.ActionChains(browser).move_to_element(timeline).click_and_hold()
    drag.move_by_offset(12, 0).release().perform()
    wait_until(lambda: browser.execute_script("return past.span[1] - past.span[0]") <= 3)
    assert browser.find_elements(By.TAG_NAME, "img") == []
    assert browser.get_log("browser") == []
    loaded = browser.execute_script("return performance.getEntriesByType('resource')")
    assert all(each["name"].startswith(page.url) for each in loaded)

    page.close()
    shows(browser, "verdict", "SILENT")
    browser.get("about:blank")
    browser.get_log("browser")


def test_the_report_is_the_same_page_and_fits_a_phone(page, browser, cli):
    cli("history h.db --report r.html")
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    browser.get(f"{Path('r.html').absolute().as_uri()}#probe={quote(AWKWARD)}")
    shows(browser, "senders", "</script>")
    assert browser.execute_script("return document.documentElement.scrollWidth") == 360
    assert browser.find_elements(By.CSS_SELECTOR, "#timeline image")
    assert (browser.find_elements(By.TAG_NAME, "img"), browser.get_log("browser")) == ([], [])
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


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


def test_prometheus_scrapes_it_and_raises_the_alert():
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"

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
