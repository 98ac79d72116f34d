# SPDX-License-Identifier: GPL-3.0-or-later
"""SPICE's .raw files, binary or text, from LTspice, ngspice, Xyce and QSPICE."""

import mmap
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .binary import Layout, stored_channel
from .channels import open_one_of
from .quantities import COUNTS, DECIBELS, VOLTS, Unit
from .recording import ReadOptions, Recording
from .text import decode

_MOST_HEADER_BYTES = 4 << 20
_MOST_PLOTS = 100
_UNITS = {"voltage": VOLTS, "current": Unit("A"), "power": Unit("W"), "decibel": DECIBELS}


@dataclass
class Plot:
    """One analysis. Its first variable is the axis."""

    name: str
    names: list[str]
    kinds: list[str]
    columns: list[Layout]
    spool: object = None

    def unit(self, index: int) -> Unit:
        return next((unit for kind, unit in _UNITS.items() if kind in self.kinds[index]), COUNTS)

    def values(self, index: int) -> NDArray[Any]:
        return np.concatenate([np.empty(0), *self.columns[index].chunks(0)])


def _find(path: Path, words: bytes, start: int) -> int:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as content:
        found = re.compile(_narrow_or_wide(words)).search(content, start)
        return found.start() if found else len(content)


def _narrow_or_wide(word: bytes) -> bytes:
    """A pattern for it in ASCII, and in LTspice's UTF-16."""
    return b"\0?".join(bytes([letter]) for letter in word)


def _header(file: BinaryIO) -> tuple[str, bool] | None:
    """The text, and whether binary follows. It leaves the file at the values."""
    start = file.tell()
    head = file.read(_MOST_HEADER_BYTES)
    words = b"|".join(map(_narrow_or_wide, (b"Binary:", b"Values:")))
    # A NUL after the line's end belongs to it only if the colon has one too.
    if not (end := re.search(rb"\n\0?(%b)(\0?)[ \t\r\0]*\n\2" % words, head)):
        return None
    file.seek(start + end.end())
    return decode(head[: end.start(1)]), end[1].startswith(b"B")


def _numbers(file: BinaryIO, size: int) -> Iterator[NDArray[Any]]:
    rest = ""
    for left in range(size, 0, -(1 << 20)):
        text = rest + decode(file.read(min(left, 1 << 20))).replace(",", " ")
        text, _, rest = text.rpartition("\n") if left > 1 << 20 else (text, "", "")
        try:
            yield np.array(text.split(), "<f8")
        except ValueError as error:
            raise ValueError(f"it holds a value that is no number ({error!s:.80})") from error


def _types(header: str, flags: str, count: int, binary: bool) -> list[str]:
    """LTspice alone saves room, on all but the time. QSPICE alone keeps its frequency real."""
    command = "".join(re.findall(r"(?m)^Command:.*", header)).lower()
    if "complex" in flags:
        return ["<f8" if "qspice" in command else "<c16"] + ["<c16"] * (count - 1)
    ltspice = re.search(r"(?m)^Offset:", header) or "ltspice" in command
    short = binary and ltspice and "double" not in flags and "qspice" not in command
    return ["<f8"] + ["<f4" if short else "<f8"] * (count - 1)


def _plot(path: Path, file: BinaryIO, header: str, binary: bool) -> Plot:
    fields = {k.lower(): v.strip() for k, v in re.findall(r"(?m)^([\w. ]+):(.*)", header)}
    listed = re.findall(r"(?m)^\s+\d+\s+(\S+)\s+(\S+)", header.rpartition("\nVariables:")[2])
    flags, points = fields.get("flags", "").lower(), fields.get("no. points", "")
    if not re.fullmatch(r"[0-9]{1,12}", points) or fields.get("no. variables") != str(len(listed)):
        raise ValueError("its header is damaged: the counts of variables and points do not hold")
    if not listed:
        raise ValueError("it holds no variables")
    types = list(enumerate(_types(header, flags, len(listed), binary)))
    values = [(str(i), kind) for i, kind in types]
    record = np.dtype(values if binary else [("index", "<f8"), *values])
    whole, spool = Layout(path, record, int(points), offset=file.tell()), None
    if binary:
        end = whole.offset + whole.samples * record.itemsize
    else:
        end = min(_find(path, word, whole.offset) for word in (b"Title:", b"Plotname:"))
        spool = tempfile.NamedTemporaryFile(prefix="nbplc-")  # noqa: SIM115
        for numbers in _numbers(file, end - whole.offset):
            spool.write(numbers.data)
        spool.flush()
        whole = replace(whole, path=Path(spool.name), offset=0)
    whole.require_whole()
    file.seek(end)
    # A simulator fills in the count only when it ends.
    more = spool.tell() > whole.samples * record.itemsize if spool else _is_data(file)
    if more:
        raise ValueError(
            f"it holds more than the {points} points of its header: let the simulation finish"
        )
    columns = [replace(whole, field=str(i)) for i, _ in types]
    if binary and "fastaccess" in flags:
        starts = np.cumsum([0] + [np.dtype(kind).itemsize for _, kind in types]) * whole.samples
        columns = [
            Layout(path, np.dtype(kind), whole.samples, offset=whole.offset + int(starts[i]))
            for i, kind in types
        ]
    names, kinds = [name for name, _ in listed], [kind.lower() for _, kind in listed]
    return Plot(fields.get("plotname", "plot"), names, kinds, columns, spool)


def _is_data(file: BinaryIO) -> bool:
    ahead = file.read(32)
    file.seek(-len(ahead), 1)
    return len(ahead) > 8 and not re.match(rb"\s*([ -~\t\r\n]{12}|([ -~]\0){6})", ahead)


def find_plot(path: Path, axis: str, wanted: str) -> Plot:
    """The one analysis whose first variable is `axis`."""
    plots: list[Plot] = []
    with path.open("rb") as file:
        while len(plots) < _MOST_PLOTS and (header := _header(file)):
            plots.append(_plot(path, file, *header))
    if not plots:
        raise ValueError("it is truncated in its header")
    found = [plot for plot in plots if plot.names[0].lower() == axis]
    if len(found) > 1:
        raise ValueError(f"it holds {len(found)} runs of {wanted}: save one alone")
    if not found:
        held = ", ".join(dict.fromkeys(plot.name for plot in plots))
        raise ValueError(f"it holds {held}, but this needs {wanted}")
    return found[0]


def read_ac_sweep(path: Path) -> tuple[NDArray[Any], list[tuple[str, Unit, NDArray[Any]]]]:
    """The frequencies, and the name, unit and values of each variable."""
    plot = find_plot(path, "frequency", "an AC analysis (.ac)")
    if "noise" in plot.name.lower():
        raise ValueError(f"it holds {plot.name}, but this needs an AC analysis (.ac)")
    variables = [(name, plot.unit(i), plot.values(i)) for i, name in enumerate(plot.names)]
    return plot.values(0).real, variables[1:]


def read(path: Path, options: ReadOptions) -> Recording:
    plot = find_plot(path, "time", "a transient analysis (.tran)")
    axis = stored_channel(plot.columns[:1])

    def times() -> Iterator[NDArray[Any]]:
        return (np.abs(chunk) for chunk in axis.source())  # LTspice keeps a flag in the sign

    facts: dict[str, Any] = {"times": times, "simulated": True, "kept": [plot.spool]}
    channels = [
        stored_channel([plot.columns[i]], name=name, unit=plot.unit(i), **facts)
        for i, name in enumerate(plot.names)
    ]
    return open_one_of(channels[1:], options, "SPICE .raw")
