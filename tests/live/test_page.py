# SPDX-License-Identifier: GPL-3.0-or-later
"""What the monitor's page, its report and check's report show in Chromium."""

import json
from pathlib import Path
from urllib.parse import quote

import pytest
from gnuradio import nbplc
from selenium.webdriver import ActionChains, Keys

from helpers import simulated as sim
from helpers.browser import Browser, ask
from helpers.histories import (
    AWKWARD,
    MIDNIGHT,
    event,
    frame,
    interval,
    page_of_two_probes,
    stored,
)
from helpers.relays import relay, reverse_proxy
from helpers.support import noise, wait_until
from helpers.watching import RATE, burst, traffic

HOUR, DAY = 3600, 86400


@pytest.fixture(scope="module")
def chromium():
    with Browser() as driver:
        yield driver


@pytest.fixture
def browser(chromium):
    chromium.set_zone("UTC")
    yield chromium
    errors = chromium.errors()
    chromium.get("about:blank")
    assert errors == []


@pytest.fixture
def page():
    with page_of_two_probes() as page:
        yield page


def lasting(number=0, **fields):
    """Its verdict is fresh for as long as a test takes."""
    return interval(number, 600, **fields)


def shown_span(browser):
    return [time - MIDNIGHT for time in browser.execute_script("return past.span")]


def test_the_page_goes_from_its_overview_down_to_a_second(page, browser):
    page(lasting(fails=True))
    page(frame(0.5, payload_hex=b"<b>".hex()))
    browser.get(page.url)
    browser.shows("probes", "FAIL")
    assert "<img src=x onerror=alert(1)>" in browser.text_of("probes")
    browser.find("#probes tr:nth-child(2) a").click()
    browser.shows("verdict", "out-of-band")
    browser.shows("frames", "3c623e")
    browser.shows("summary", "101 pass, 1 fail")
    browser.shows("violations", "120 kHz")
    assert "Plan: g3-cenelec-a" in browser.text_of("plan")
    # The limit at 120 kHz is 89 - 23 log(120 / 9) / log(150 / 9) dBuV.
    assert "95 kHz to 150 kHz\tQP, 200 Hz\tfail" in browser.text_of("rules")
    assert "67.8 dB\N{MICRO SIGN}V" in browser.text_of("rules")
    assert browser.count("#spectrum path") > 10
    assert browser.count("#recent image, #timeline image") == 2

    timeline = browser.find("#timeline")
    browser.execute_script("arguments[0].scrollIntoView()", timeline)
    drag = ActionChains(browser).move_to_element(timeline).click_and_hold()
    drag.move_by_offset(12, 0).release().perform()
    wait_until(lambda: browser.execute_script("return past.span[1] - past.span[0]") <= 3)
    assert (browser.count("img"), browser.get_log("browser")) == (0, [])
    loaded = browser.execute_script("return performance.getEntriesByType('resource')")
    assert all(each["name"].startswith(page.url) for each in loaded)


def test_no_verdict_outlasts_a_relay_that_stops_forwarding(page, browser):
    page(lasting())
    with relay(page.url) as (url, forwarding):
        browser.get(f"{url}#probe=cellar")
        browser.shows("verdict", "PASS")
        forwarding.clear()
        page(lasting(1, fails=True))
        browser.shows("verdict", "SILENT")
        assert "has not answered since" in browser.text_of("problem")
        assert "This is not the present" in browser.text_of("age")
        assert browser.find("#rules").find_element("xpath", "ancestor::*[@class='old']")
        forwarding.set()
        browser.shows("verdict", "FAIL")
        wait_until(lambda: not browser.text_of("problem"))


def test_no_verdict_outlasts_a_server_behind_a_reverse_proxy(page, browser):
    page(lasting())
    with reverse_proxy(page.url) as url:
        browser.get(url)
        browser.shows("probes", "PASS")
        page.close()
        browser.shows("probes", "the server does not answer")
        assert "PASS" not in browser.find("body").text


def test_a_start_a_stall_and_an_end_are_each_called_that(page, browser):
    page(lasting(probe="attic"))
    page(event("measuring", heartbeat_seconds=600))
    browser.get(f"{page.url}#probe=attic")
    browser.shows("verdict", "PASS")
    browser.execute_script("location.hash = 'probe=cellar'")
    browser.shows("verdict", "STARTING")
    assert not browser.find("#spectrum").is_displayed()
    page(lasting())
    browser.shows("verdict", "PASS")
    page(event("source_stalled", reason="no samples are coming"))
    browser.shows("verdict", "INCONCLUSIVE no samples are coming")
    stalled = {"rules": [], "traces": [], "gaps": 1, "fault": "still no samples are coming"}
    page(lasting(1, verdict="inconclusive", **stalled))
    browser.shows("verdict", "still no samples")
    assert "These are the last readings, of 2026-03-02 00:10:00" in browser.text_of("age")
    assert browser.find("#spectrum").is_displayed()
    counts = {"pass": 1, "fail": 0, "inconclusive": 0, "idle": 0}
    page(event("summary", verdict="pass", seconds=600, violations=0, intervals=counts))
    page.close()
    browser.shows("problem", "has not answered")
    assert "ENDED the monitor has ended" in browser.text_of("verdict")


def test_what_was_not_watched_is_not_shown_as_fine(browser):
    """For a week, but for 110 minutes from half past two on its third day."""
    off_at, on_at = 2 * DAY + 150 * 60, 2 * DAY + 260 * 60
    stored(interval(n, 600, reports_frames=False) for n in range(off_at // 600))
    after = range((7 * DAY - on_at) // 600)
    stored(interval(n, 600, MIDNIGHT + on_at, reports_frames=False) for n in after)
    with nbplc.WebPage("0", "h.db") as page:
        browser.get(page.url)
        browser.shows("sentences", "watched for 6 d 22 h of 7 d, which is 99 %")
        assert browser.count("#timeline .partly-watched")
        assert "does not report frames" in browser.text_of("senders")

        def read(seconds):
            return browser.execute_script(f"return byId('timeline').read({seconds / 7 / DAY}, 0)")

        assert read(off_at + 60).endswith(": not watched")
        assert read(on_at - 60).endswith(": not watched")
        assert "pass, not watched for 30 min" in read(off_at - 60)
        assert "not watched" not in read(off_at - HOUR)

        browser.get(f"{page.url}#from={MIDNIGHT + off_at + 60}&to={MIDNIGHT + on_at - 60}")
        browser.shows("sentences", "Nothing was recorded in this time. The store covers 2026-03-02")
        assert "0 fail" not in browser.find("body").text

        browser.get(f"{page.url}#from={MIDNIGHT + 120}&to={MIDNIGHT + 180}")
        browser.shows("summary", "Intervals: 1 pass")
        assert "all of this time, 1 min" in browser.text_of("sentences")
        assert "pass" in read(DAY)


def test_a_page_with_nothing_to_draw_says_why(browser, cli):
    stored([event("source_stalled", reason="no samples are coming", time="2026-03-02T00:00Z")])
    assert "1970" not in cli("history h.db").out
    with nbplc.WebPage("0", "h.db") as page:
        browser.get(page.url)
        browser.shows("sentences", "holds only faults")
        browser.shows("faults", "2026-03-02 00:00:00")
        browser.get(f"{page.url}#probe=attic")
        browser.shows("problem", 'There is no probe named "attic"')
        browser.shows("probes", "cellar")
        Path("h.db").rename("elsewhere.db")
        browser.shows("notices", "there is no store")


def test_each_run_is_shown_with_its_own_plan_and_scale(browser):
    stored(interval(n) for n in range(5))
    other = {"plan": "prime", "notches_hz": [], "calibrated": False, "level": 177.0}
    stored(interval(n, start=MIDNIGHT + 100, **other) for n in range(2))
    with nbplc.WebPage("0", "h.db") as page:
        browser.get(page.url)
        browser.shows("runs", "00:01:42\tprime\tnone")
        assert "00:00:05\tg3-cenelec-a, notched at 63 kHz to 74 kHz\tin volts" in browser.text_of(
            "runs"
        )
        assert "Relative levels are left out" in browser.text_of("remark")
        browser.get(f"{page.url}#from={MIDNIGHT + 99}&to={MIDNIGHT + 103}")
        wait_until(lambda: "57 dB rel." in browser.find("#timeline").text)
        assert "\N{MICRO SIGN}V" not in browser.text_of("past")
        browser.shows("plan", "Plan: prime.")


def test_the_page_opens_before_its_probes_and_then_shows_them_all(browser):
    with nbplc.WebPage("0") as page:
        browser.get(page.url)
        browser.shows("probes", "No probe has reported yet")
        page(lasting())
        browser.shows("verdict", "PASS")
        page(lasting(probe="attic", fails=True))
        browser.shows("probes", "FAIL")


def test_a_store_that_is_deleted_and_a_server_that_dies_are_told_on_the_page(browser):
    with nbplc.WebPage("0", "h.db") as page, nbplc.HistoryStore("h.db") as store:
        page(lasting())
        browser.get(page.url)
        browser.shows("verdict", "PASS")
        page._server.kill()
        Path("h.db").unlink()
        store.flush()
        events = store.events()
        wait_until(lambda: events.extend(page.events()) or len(events) == 3)
        for each in events:
            page(each)
        browser.shows("notices", "was deleted or moved")
        browser.shows("notices", "killed by signal 9")
        browser.shows("verdict", "PASS")


def test_the_view_is_in_the_address_and_can_be_set_by_keyboard(page, browser):
    browser.get(f"{page.url}#probe=cellar")
    browser.shows("summary", "101 pass")
    browser.find("#timeline").send_keys(Keys.ARROW_RIGHT, Keys.ARROW_LEFT)
    assert "00:00:5" in browser.text_of("readout")
    browser.find("#timeline").send_keys("+")
    wait_until(lambda: shown_span(browser) == [25, 77])
    browser.refresh()
    browser.shows("summary", "52 pass")
    browser.back()
    browser.shows("summary", "101 pass")
    browser.forward()
    browser.shows("summary", "52 pass")
    for _ in range(9):
        browser.find("#wider").send_keys(Keys.ENTER)
    wait_until(lambda: shown_span(browser) == [0, 102])
    fields = "byId('dates').elements"
    browser.execute_script(f"{fields}.from.value = '2026-03-02T00:01:35'")
    browser.find("#dates button").send_keys(Keys.ENTER)
    browser.shows("summary", "6 pass, 1 fail")


def test_updates_leave_the_focus_a_selection_and_a_drag_alone(page, browser):
    def update(number):
        page(lasting(number, fails=number % 2))
        page(frame(number, payload_hex=f"c0ffee{number:02}"))
        browser.shows("verdict" if "probe=" in browser.current_url else "probes", said[number % 2])

    said = "PASS", "FAIL"
    browser.get(f"{page.url}#all")
    update(0)
    link = browser.find("#probes tr:nth-child(2) a")
    ActionChains(browser).click_and_hold(link).perform()
    update(1)
    assert browser.switch_to.active_element == link
    ActionChains(browser).release().perform()
    browser.shows("frames", "c0ffee01")

    browser.execute_script("getSelection().selectAllChildren(byId('frames').rows[1].lastChild)")
    update(2)
    assert browser.execute_script("return String(getSelection())") == "c0ffee01"
    browser.execute_script("getSelection().removeAllRanges()")
    browser.shows("frames", "c0ffee02")

    chart = browser.find("#spectrum svg")
    ActionChains(browser).click_and_hold(chart).move_by_offset(100, 0).perform()
    update(3)
    assert browser.find("#spectrum .pointer").rect["width"] == pytest.approx(100, abs=2)
    ActionChains(browser).release().perform()
    assert "zoom=" in browser.current_url


def test_times_are_those_of_the_readers_zone(browser):
    """Summer time begins in Berlin on 29 March, and India is half an hour off the others."""
    start = MIDNIGHT + 26 * DAY
    stored(interval(n, HOUR, start, noise_dbuv=80.0 if n == 12 else 50.0) for n in range(72))
    with nbplc.WebPage("0", "h.db") as page:
        browser.set_zone("Europe/Berlin")
        browser.get(page.url)
        browser.shows("sentences", "2026-03-28 01:00:00 UTC+1 to 2026-03-31 02:00:00 UTC+2")
        assert "Europe/Berlin" in browser.text_of("zone")
        ticks = browser.execute_script("return timeTicks(past.span, 14).map(([t]) => clockText(t))")
        assert set(ticks) == {"00:00:00", "06:00:00", "12:00:00", "18:00:00"}
        twice = browser.execute_script("return [1792886700, 1792890300].map(timeText)")
        assert twice == ["2026-10-25 02:05:00 UTC+2", "2026-10-25 02:05:00 UTC+1"]
        browser.set_zone("Asia/Kolkata")
        browser.refresh()
        browser.shows("zone", "UTC+5:30")
        browser.shows("summary", "72 pass")
        reading = browser.execute_script("return byId('hours').read(18.25 / 24)")
        assert "From 17:30" in reading and "highest 80.0" in reading


def test_history_opens_its_page_at_the_time_that_was_asked(browser):
    stored(map(interval, range(20)))
    with nbplc.WebPage("0", "h.db", start=MIDNIGHT + 5, stop=MIDNIGHT + 8) as page:
        browser.get(page.url)
        browser.shows("summary", "Intervals: 3 pass")
        assert json.loads(ask(page.url, "/api/past?probe=cellar")[1])["intervals"]["pass"] == 3


def test_the_report_is_the_same_page_and_fits_a_phone(page, browser, cli):
    cli("history h.db --report r.html")
    report = Path("r.html").absolute().as_uri()
    with browser.as_a_phone():
        browser.get(f"{report}#probe={quote(AWKWARD)}")
        browser.shows("senders", "</script>")
        assert (browser.count("#timeline image"), browser.count("img")) == (1, 0)
        assert browser.cells_off_the_screen() == []
        browser.get(f"{report}#probe=cellar")
        browser.shows("sentences", "A limit was broken once, by")
        assert "120 kHz" in browser.text_of("violations")
        assert browser.cells_off_the_screen() == []
        browser.execute_script("byId('timeline').scrollIntoView()")
        place = browser.execute_script("return byId('timeline').getBoundingClientRect().top")
        for kind, points in (("touchStart", [{"x": 200, "y": place + 90}]), ("touchEnd", [])):
            touch = {"type": kind, "touchPoints": points}
            browser.execute_cdp_cmd("Input.dispatchTouchEvent", touch)
        browser.shows("readout", "dB\N{MICRO SIGN}V at")
        browser.find("#violations a").click()
        browser.shows("remark", "All figures and tables still cover 2026-03-02 00:00:00")

        page(lasting(probe="a_probe_whose_name_is_far_longer_than_a_phone_is_wide"))
        browser.get(page.url)
        browser.shows("probes", "PASS")
        assert browser.cells_off_the_screen() == []


def test_checks_report_agrees_with_itself_and_fits_a_phone(browser, cli):
    """The one has noise over the limit, from the recorder. The other has a carrier over it."""
    noisy = traffic(1.2) + noise(85, len(traffic(1.2)))
    sim.save("hidden_behind_the_floor_of_its_recorder.wav", noisy.astype("f4"), int(RATE))
    sim.save("bad.wav", burst(traffic(1.2), 120e3, 90, 0, 1.2).astype("f4"), int(RATE))
    check = "check --plan g3-cenelec-a --sfsk --json --report r.html"
    hidden = cli(check, "hidden_behind_the_floor_of_its_recorder.wav").json
    assert hidden["verdict"] == "inconclusive"
    with browser.as_a_phone(390):
        browser.get(Path("r.html").absolute().as_uri())
        text = browser.find("body").text
        assert "covers 3 kHz to 168 kHz" in text and "191 kHz" not in text
        assert "so it is no failure" in text and "Worst emissions" not in text
        assert browser.cells_off_the_screen() == []
    (3000 * traffic(1.2)).astype("i2").tofile("counts.s16")
    cli(check, "counts.s16", "--rate=400k")
    browser.refresh()
    assert "dB rel." in browser.find("svg").text and "peak limit" not in browser.find("svg").text
    assert "\N{MICRO SIGN}V" not in browser.find("body").text
    cli(check, "bad.wav")
    browser.refresh()
    assert browser.find("h3").text == "What would cure it"
    browser.find("[data-view=band]").click()
    assert "zoom1=" in browser.current_url
    assert "120 kHz" in browser.find("body").text.partition("Worst emissions")[2]
