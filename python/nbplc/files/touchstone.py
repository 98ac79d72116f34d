# SPDX-License-Identifier: GPL-3.0-or-later
"""A network analyser's Touchstone file, of version 1 or 2."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .quantities import parse_unit

USUAL_OHMS = 50.0
_MOST_PORTS = 9
_NOISE_COLUMNS = 5


def is_touchstone(path: Path) -> bool:
    return bool(re.fullmatch(r"(?i)\.(s\d+p|ts)", path.suffix))


def read_parameters(path: Path, text: str) -> tuple[NDArray[Any], dict[str, NDArray[Any]], float]:
    """The frequencies, each complex S-parameter, and the first port's reference, or NaN."""
    is_renormalized = "not renormalized" not in text.lower()  # as a field solver may say
    text = re.sub(r"!.*", "", text.lower())
    keywords = dict(re.findall(r"(?m)^\s*\[(.+)\][ \t]*(\S*)", text))
    settings = next(iter(re.findall(r"(?m)^\s*#(.*)", text)), "").split()
    if set("yzgh") & set(settings) or keywords.get("matrix format", "full") != "full":
        raise ValueError("it must hold a full matrix of S-parameters: export it so")
    ports = keywords.get("number of ports", path.suffix[2:-1])
    if not re.fullmatch(f"[1-{_MOST_PORTS}]", ports):
        raise ValueError(f"it needs from 1 to {_MOST_PORTS} ports, and a transducer's S21 from 2")
    data = re.split(r"\[(?:noise data|end)\]", text.rpartition("[network data]")[2])[0]
    rows = [line.split() for line in data.split("\n") if line.strip()[:1] not in "#["]
    # In version 1, an amplifier's noise parameters follow the data with no keyword between them.
    if ports == "2" and "version" not in keywords and rows and len(rows[0]) != _NOISE_COLUMNS:
        while len(rows[-1]) == _NOISE_COLUMNS:
            rows.pop()
    words = [word.replace(",", ".") for row in rows for word in row]
    if not words:
        raise ValueError("it is empty, or holds no rows of numbers")
    names = [f"S{i + 1}{j + 1}" for i in range(int(ports)) for j in range(int(ports))]
    if ports == "2" and keywords.get("two-port data order") != "12_21":
        names = ["S11", "S21", "S12", "S22"]
    if len(words) % (width := 1 + 2 * len(names)):
        raise ValueError(f"it is truncated: each frequency needs {width} numbers")
    table = np.array(words, np.float64).reshape(-1, width)
    first, second = table[:, 1::2], table[:, 2::2]
    sizes = 10 ** (first / 20) if "db" in settings else first
    values = first + 1j * second if "ri" in settings else sizes * np.exp(1j * np.radians(second))
    stated = re.search(r"\[reference\]\s*([\d.e+]+)", text) or re.search(
        r"\br ?([\d.e+]+)", " ".join(settings)
    )
    units = [parse_unit(word) for word in settings if word.endswith("hz")]
    factor = next((unit.factor for unit in units if unit), 1e9)
    ohms = float(stated[1]) if stated else USUAL_OHMS
    return (
        table[:, 0] * factor,
        dict(zip(names, values.T, strict=True)),
        ohms if is_renormalized else np.nan,
    )
