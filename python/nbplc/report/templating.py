# SPDX-License-Identifier: GPL-3.0-or-later
"""Fills in the HTML templates. Whatever is put into them stays text."""

import datetime
from pathlib import Path
from typing import Any

from .._nbplc import __version__
from ..files.output import atomic_output
from ..units import format_hz, format_span
from .documents import FORMAT_VERSION
from .styles import DETECTOR_COLOURS
from .text import decibels, printable

_CHART_HELP = "Point or tap to read, and drag to zoom. The arrow keys, + and - do the same."


def render_page(template: str, **contents: Any) -> bytes:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "db": decibels,
        "above": lambda level, zero: None if level is None else level - zero,
        "hz": format_hz,
        "span": format_span,
        "plain": printable,
    }
    page = environment.get_template(template).render(
        version=__version__,
        format_version=FORMAT_VERSION,
        colours=DETECTOR_COLOURS,
        chart_help=_CHART_HELP,
        now=datetime.datetime.now().astimezone().isoformat(" ", "minutes"),
        **contents,
    )
    return page.encode(errors="backslashreplace")


def write_page(path: Path, template: str, **contents: Any) -> None:
    page = render_page(template, **contents)
    with atomic_output(path) as file:
        file.write(page)
