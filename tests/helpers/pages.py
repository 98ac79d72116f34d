# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads an HTML report back."""

from html.parser import HTMLParser

AWKWARD = "=1+1 <script>alert('&')$x^$\x01.wav"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.links = "", [], []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data
