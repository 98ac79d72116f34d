# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields that follow from the settings' declarations."""

from typing import Any

from gnuradio.nbplc.judging.setup import SETTINGS
from gnuradio.nbplc.settings import FILE, SWITCH, Setting

from .fields import Block, choice, field, shown_if_set, switch

BY_KEY = {setting.key: setting for setting in SETTINGS}
# By key, where a released field is not what its setting would give today.
_RELEASED: dict[str, Block] = {
    "span": {"default": "()"},
    "calibration": {"id": "calibration_file"},
    "rate": {"id": "file_rate", "dtype": "real", "default": "0"},
    "scale": {"dtype": "real", "default": "0"},
    "centre": {"dtype": "real", "default": "0"},
    "ppm": {"dtype": "real", "default": "0"},
}


def setting_field(setting: Setting, **more: Any) -> Block:
    kind, default, named = setting.kind, setting.default, (setting.name, setting.label)
    if kind is SWITCH:
        made = switch(*named, default)
    elif kind.choices and default is not None:
        made = choice(*named, {str(value): label for value, label in kind.choices.items()})
    elif kind is FILE:
        made = field(*named, "file_open")
    elif kind.types is not bool and not kind.parse:
        made = field(*named, "string")
    else:
        made = field(*named, "real" if isinstance(default, int | float) else "raw", default)
    return made | _RELEASED.get(setting.key, {}) | more


def setting_code(setting: Setting) -> str:
    """The template of its field's value."""
    made = setting_field(setting)
    code = f"${{{made['id']}}}"
    if made["dtype"] == "enum" and isinstance(setting.default, str):
        return f"'{code}'"
    is_unset_at_zero = made["dtype"] == "real" and setting.default is None
    return f"{code} or None" if is_unset_at_zero else code


def tab_field(setting: Setting, tab: str = "") -> Block:
    """An expert's is in the Advanced tab."""
    return shown_if_set(setting_field(setting, category="Advanced" if setting.expert else tab))
