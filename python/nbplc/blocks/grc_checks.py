# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks a block's dialog in Companion, by making what the flowgraph will make.

The messages are therefore the library's own. No check opens a device or a socket, or writes a file.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

from gnuradio import nbplc

from .._nbplc import find_plan, tone_mask
from ..files import ReadOptions
from ..files.writers import check_signal_name
from ..judging.setup import Setup
from ..radios.drivers.soapy import hackrf_stages
from ..tuning import Tuning
from .grc_support import reason_for

Fields = dict[str, Any]

# The range of its IF stage.
_HACKRF_MOST_SENDING_GAIN_DB = 47
_JUDGES = ("mask_checker", "monitor", "qt_monitor")
# These name a socket, a file to write, or a recording that takes too long to read at each edit.
_LEFT_EMPTY = ("publish", "web", "web_token", "store", "captures", "noise_file", "wireshark")


class _EditorsLibrary:
    """Stands for `nbplc` in a block's code, and only checks what would be slow to do."""

    def __getattr__(self, name: str) -> Any:
        return getattr(nbplc, name)

    def grc_level(self, level: Any, mask: tone_mask, crest_db: float | None, **_: Any) -> Any:
        if not isinstance(level, str):
            return level
        if level != "max":
            raise ValueError(f"the level is a number of dBuV, None or 'max', not {level!r}")
        if crest_db is None:
            raise ValueError("a level of 'max' needs a crest, which bounds the peaks of all frames")
        return None

    def grc_setup(self, *arguments: Any, **fields: Any) -> Setup:
        return replace(nbplc.grc_setup(*arguments, **fields), ambient=None)

    def signal_file_source(
        self, path: str, _: float, mask: tone_mask, loop: bool, calibration: Any, **reading: Any
    ) -> None:
        ReadOptions(**reading).tuning().line_centre_hz(mask.plan)


@cache
def _definition(block: str) -> dict[str, Any]:
    import yaml  # Only Companion gets here, and it brings this and Mako.

    path = Path(__file__).parent.parent / f"grc/nbplc_{block}.block.yml"
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def _make(block: str, fields: Fields) -> None:
    """Runs the constructor's call in the block's own definition, on the fields' values."""
    from mako.template import Template  # type: ignore[import-untyped,unused-ignore]

    for name in ("frames", "seed", "queue_length", "buffer_samples"):
        if fields.get(name, 0) < 0:
            raise ValueError(f"{name} must be 0 or more, not {fields[name]}")
    if block in _JUDGES and not fields["setup_file"]:  # They run at any rate, but cannot pass.
        _mask(fields).plan.check_rate(fields["samp_rate"])
    definition = _definition(block)
    # An enum's text is its code. For the others, the field's name stands for its value.
    code = {
        each["id"]: fields[each["id"]] if each["dtype"] == "enum" else each["id"]
        for each in definition["parameters"]
    }
    call = re.split(r"(?<=\))\n", definition["templates"]["make"])[0]  # The rest adds listeners.
    names = fields | dict.fromkeys(_LEFT_EMPTY, "") | {"nbplc": _EditorsLibrary()}
    with suppress(OSError):  # A file may not be where the editor runs.
        eval(Template(call).render(**code), names)


def _mask(fields: Fields) -> tone_mask:
    tones = fields["notches"], fields["sfsk"], fields["masked_tones"]
    return tone_mask(str(fields["plan"]), *tones, fields.get("variants", ()))


def _viewer(fields: Fields) -> None:
    addresses = fields["addresses"]
    if not isinstance(addresses, list) or not all(isinstance(each, str) for each in addresses):
        raise ValueError("the addresses are a list of strings, such as ['tcp://127.0.0.1:5590']")


def _radio(fields: Fields) -> None:
    if not fields["full_scale"] > 0:
        raise ValueError(f"full scale must be over 0 V, not {fields['full_scale']:g}")
    if fields.get("own_mask") == "True":
        _mask(fields)
    if "centre" in fields and fields.get("mode", "rf") == "rf":
        is_sink = "own_mask" in fields
        tuning = Tuning.from_keys(fields)
        tuning.line_centre_hz(find_plan(str(fields["plan"])) if is_sink else _mask(fields).plan)


def _hackrf_sink(fields: Fields) -> None:
    _radio(fields)
    if not 0 <= fields["gain"] <= _HACKRF_MOST_SENDING_GAIN_DB:
        raise ValueError(
            f"a HackRF sends with a gain from 0 to {_HACKRF_MOST_SENDING_GAIN_DB} dB, not "
            f"{fields['gain']:g}"
        )


def _hackrf_source(fields: Fields) -> None:
    _radio(fields)
    hackrf_stages(fields["gain"], sending=False)


def _usrp(fields: Fields) -> None:
    _radio(fields)
    if not isinstance(fields["gain"], Real | dict | None):
        raise ValueError(f"the gain is a number of dB, or None, not {fields['gain']!r}")
    find_plan(str(fields["plan"])).check_rate(fields["samp_rate"])


def _sound_card(fields: Fields) -> None:
    _radio(fields)
    find_plan("prime").check_rate(fields["samp_rate"])  # No plan needs a lower one.
    if fields.get("channel", 1) < 1:
        raise ValueError(f"a card's channels are numbered from 1, not {fields['channel']}")


# For the blocks that cannot be made in the editor, as they open a device, a socket or a file.
_CHECKS_WITHOUT_MAKING: dict[str, Callable[[Fields], object]] = {
    "signal_file_sink": lambda fields: check_signal_name(Path(fields["path"])),
    "qt_viewer": _viewer,
    "usrp_sink": _usrp,
    "usrp_source": _usrp,
    "hackrf_sink": _hackrf_sink,
    "hackrf_source": _hackrf_source,
    "sound_card_sink": _sound_card,
    "sound_card_source": _sound_card,
}


def grc_notch_label(plan: str, notches: Any) -> str:
    """For Companion, which has no warnings: a label for the notches, with one if it is due."""
    try:
        is_idle = bool(tone_mask(str(plan), notches).warnings)
    except (ValueError, TypeError):  # grc_check() gives the reason.
        is_idle = False
    return "Notches (Hz; ONE TOUCHES NO TONE)" if is_idle else "Notches (Hz)"


def grc_check(block: str, fields: Fields) -> str:
    """For Companion: raises ValueError with the reason if a block's fields cannot work.

    A definition calls it in place of a hidden field's type, and it returns that type.
    """
    try:
        # Every device throttles. One that the table lacks must fail here, and not be opened.
        if block in _CHECKS_WITHOUT_MAKING or "throttle" in _definition(block)["flags"]:
            _CHECKS_WITHOUT_MAKING[block](fields)
        else:
            _make(block, fields)
    except (ValueError, TypeError) as error:
        # Companion shows the failed expression first, so the reason gets a line of its own.
        raise ValueError(f"\n{reason_for(error)}") from None
    return "raw"
