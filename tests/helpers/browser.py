# SPDX-License-Identifier: GPL-3.0-or-later
"""Chromium, which can reach nothing but the loopback interface."""

import http.client
import os
import socket
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from helpers.support import program, wait_until

_DISABLED = ["gpu", "quic", "background-networking", "component-update", "sync", "dev-shm-usage"]


class Browser(webdriver.Chrome):
    def __init__(self):
        options = webdriver.ChromeOptions()
        options.binary_location = program("chromium")
        flags = ["headless", "no-first-run", "window-size=1000,1600"]
        for flag in [*flags, *(f"disable-{each}" for each in _DISABLED)]:
            options.add_argument(f"--{flag}")
        options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")
        super().__init__(service=Service(program("chromedriver")), options=options)

    def find(self, selector):
        return self.find_element(By.CSS_SELECTOR, selector)

    def count(self, selector):
        return len(self.find_elements(By.CSS_SELECTOR, selector))

    def text_of(self, id):
        """What can be seen of it."""
        script = "const node = document.getElementById(arguments[0]);"
        return self.execute_script(
            f"{script} return node.checkVisibility() ? node.innerText : ''", id
        )

    def shows(self, id, words):
        wait_until(lambda: words in self.text_of(id))

    def errors(self):
        """Those of scripts. A request that fails is no fault of the page."""
        return [each for each in self.get_log("browser") if each["source"] == "javascript"]

    def set_zone(self, name):
        self.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": name})

    @contextmanager
    def as_a_phone(self, width=360):
        phone = {"width": width, "height": 700, "deviceScaleFactor": 1, "mobile": True}
        self.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
        try:
            yield
        finally:
            self.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})

    def cells_off_the_screen(self):
        return self.execute_script(
            """return [...document.querySelectorAll("td, .verdict")]
                .filter((cell) => cell.getBoundingClientRect().right > screen.width)
                .map((cell) => cell.textContent)"""
        )


def ask(url, path="/", method="GET", **headers):
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]
