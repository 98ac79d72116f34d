# SPDX-License-Identifier: GPL-3.0-or-later
"""A network analyser's Touchstone file, of version 1 or 2."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .quantities import parse_unit

_MOST_PORTS = 9
_NOISE_COLUMNS = 5


def is_touchstone(path: Path) -> bool:
    return bool(re.fullmatch(r"(?i)\.(s\d+p|ts)", path.suffix))


def read_touchstone(path: Path, text: str) -> tuple[NDArray[Any], dict[str, NDArray[Any]]]:
    """The frequencies, and the magnitude of each S-parameter."""
    text = re.sub(r"!.*", "", text.lower())
    keywords = dict(re.findall(r"(?m)^\s*\[(.+)\][ \t]*(\S*)", text))
    settings = next(iter(re.findall(r"(?m)^\s*#(.*)", text)), "").split()
    if set("yzgh") & set(settings) or keywords.get("matrix format", "full") != "full":
        raise ValueError("it must hold a full matrix of S-parameters: export it so")
    ports = keywords.get("number of ports", path.suffix[2:-1])
    if not re.fullmatch(f"[2-{_MOST_PORTS}]", ports):
        raise ValueError(f"a transducer's S21 needs from 2 to {_MOST_PORTS} ports")
    data = re.split(r"\[(?:noise data|end)\]", text.rpartition("[network data]")[2])[0]
    rows = [line.split() for line in data.split("\n") if line.strip()[:1] not in "#["]
    # In version 1, an amplifier's noise parameters follow the data with no keyword between them.
    if ports == "2" and "version" not in keywords and rows and len(rows[0]) != _NOISE_COLUMNS:
        while len(rows[-1]) == _NOISE_COLUMNS:
            rows.pop()
    words = [word.replace(",", ".") for row in rows for word in row]
    names = [f"S{i + 1}{j + 1}" for i in range(int(ports)) for j in range(int(ports))]
    if ports == "2" and keywords.get("two-port data order") != "12_21":
        names = ["S11", "S21", "S12", "S22"]
    if len(words) % (width := 1 + 2 * len(names)):
        raise ValueError(f"it is truncated: each frequency needs {width} numbers")
    table = np.array(words, np.float64).reshape(-1, width)
    first, second = table[:, 1::2], table[:, 2::2]
    sizes = np.hypot(first, second) if "ri" in settings else first
    sizes = 10 ** (sizes / 20) if "db" in settings else sizes
    units = [parse_unit(word) for word in settings if word.endswith("hz")]
    factor = next((unit.factor for unit in units if unit), 1e9)
    return table[:, 0] * factor, dict(zip(names, sizes.T, strict=True))
