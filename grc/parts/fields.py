# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields and ports that blocks share."""

import textwrap
from typing import Any

from gnuradio import nbplc
from gnuradio.nbplc.blocks.grc_support import USUAL_PLAN
from gnuradio.nbplc.judging.setup import SETTINGS
from gnuradio.nbplc.settings import FILE, SWITCH, Setting
from gnuradio.nbplc.units import format_rate

Block = dict[str, Any]

LIBRARY = "__import__('gnuradio.nbplc').nbplc"
"""For a field's own expressions, which the editor may evaluate before the block's imports."""
MASK = "nbplc.grc_mask('${plan}', ${notches}, ${sfsk}, ${masked_tones})"
WITH_MAC = "mac == 'True'"
MAC_NETWORK = "pan=${pan}, sna=nbplc.grc_sna(${sna})"
TUNING = "tune_hz=${tune}, ppm=${ppm}, max_offset_hz=${max_offset}"
MASK_TEXT = """

    The mask can change while the flowgraph runs, through a variable or through a dictionary on the
    control port with any of the keys plan, notches, sfsk and masked_tones. One dictionary can go to
    all blocks. A value that cannot work is logged, and the old one is kept."""
VOLTS = {"domain": "stream", "dtype": "float"}
SAMPLES = {"domain": "stream", "dtype": "complex"}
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


def field(id: str, label: str, dtype: str, default: object = "", **more: Any) -> Block:
    return {"id": id, "label": label, "dtype": dtype, "default": str(default), **more}


def choice(id: str, label: str, options: dict[str, str], **more: Any) -> Block:
    return field(
        id,
        label,
        "enum",
        next(iter(options)),
        options=list(options),
        option_labels=list(options.values()),
        **more,
    )


def switch(id: str, label: str, default: bool = False, **more: Any) -> Block:
    return field(
        id, label, "bool", default, options=["False", "True"], option_labels=["No", "Yes"], **more
    )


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


def shown_if_set(made: Block) -> Block:
    """The field is always in the dialog, but on the canvas only when it is not at its default."""
    usual = repr(made["default"]) if made["dtype"] == "enum" else made["default"]
    is_set = f"{made['id']} != {usual}" if usual else made["id"]
    return made | {"hide": f"${{ 'none' if {is_set} else 'part' }}"}


def optional(id: str, label: str, dtype: str, default: object = "", **more: Any) -> Block:
    return shown_if_set(field(id, label, dtype, default, **more))


def only(condition: str, otherwise: str = "none") -> str:
    """A field's `hide`. One that is `part` is in the dialog but not on the canvas."""
    return f"${{ '{otherwise}' if {condition} else 'all' }}"


def message(id: str, **more: Any) -> Block:
    return {"domain": "message", "id": id, "optional": True, **more}


def plan_field(families: str = "ghnem g3 prime", **more: Any) -> Block:
    plans = [plan for plan in nbplc.band_plans() if plan.family in families.split()]
    attributes = {
        "family": [plan.family for plan in plans],
        "region": [plan.region for plan in plans],
        "tones": [plan.tone_count for plan in plans],
        "own_rate": [format_rate(plan.ofdm.sample_rate_hz) for plan in plans],
    }
    names = {plan.name: plan.name for plan in plans}
    return choice("plan", "Plan", names, option_attributes=attributes, **more) | {
        "default": USUAL_PLAN
    }


def mask_fields(families: str = "ghnem g3 prime", shown: str = "True") -> list[Block]:
    def hide(id: str) -> str:
        # PRIME takes none, but a setting left over from another plan must stay within reach.
        when_unset = "'all' if plan.family == 'prime' else 'part'"
        return f"${{ 'all' if not ({shown}) else 'none' if {id} else {when_unset} }}"

    notch_label = f"${{ {LIBRARY}.grc_notch_label(plan, notches) }}"
    return [
        plan_field(families, hide=only(shown)),
        setting_field(BY_KEY["notches"], label=notch_label, hide=hide("notches")),
        setting_field(BY_KEY["sfsk"], hide=hide("sfsk")),
        setting_field(BY_KEY["masked_tones"], hide=hide("masked_tones")),
    ]


SETUP_FILE = optional("setup_file", "Set-up file", "file_open")


def setup_code(mask: str = MASK, /, **values: str) -> str:
    """The template of a block's set-up, with these of Setup's keywords."""
    values = {"calibrated": "True", "span": "()"} | values
    return f"nbplc.grc_setup(${{setup_file}}, {mask}, {keywords(**values)})"


def rate_field(default: object = "samp_rate") -> Block:
    return field("samp_rate", "Sample rate", "real", default)


def tuning_fields(shown: str = "True") -> list[Block]:
    """What a receiver needs besides the RF centre. TUNING passes them on."""
    hide = only(shown, "part")
    return [setting_field(BY_KEY[key], hide=hide) for key in ("tune", "ppm", "max_offset")]


def mac_fields(*own: Block) -> list[Block]:
    """For packets. MAC_NETWORK passes the last two on."""
    contents = {"False": "One frame's payload", "True": "A packet, in MAC frames"}
    on_g3, on_prime = (f"{WITH_MAC} and plan.family == '{name}'" for name in ("g3", "prime"))
    return [
        shown_if_set(choice("mac", "A PDU is", contents)),
        *own,
        field("pan", "PAN", "int", "0x781d", hide=only(on_g3, "part")),
        field(
            "sna", "Subnetwork address", "string", "02:00:00:00:00:01", hide=only(on_prime, "part")
        ),
    ]


def ppm_field(shown: str = "True") -> Block:
    return setting_field(BY_KEY["ppm"], hide=only(shown, "part"))


def callback(call: str) -> str:
    """A call of the block's method while it runs. A bad value is logged, and the old one kept.

    Companion puts `self.` before each word that is also a variable's name, even before a keyword.
    So `call` must give keywords through keywords().
    """
    return f"with nbplc.grc_logged(self.${{id}}): self.${{id}}.{call}"


def arguments_if(condition: str, arguments: str) -> str:
    """A template of further arguments, which the call gets only on a condition."""
    return f"\\\n% if {condition}:\n, {arguments}\\\n% endif\n"


def keywords(**values: str) -> str:
    """Keyword arguments that no variable's name can be mistaken for."""
    return "**{" + ", ".join(f"'{name}': {value}" for name, value in values.items()) + "}"


def _settings_check(id: str) -> Block:
    """A hidden field through which the library checks the others.

    A failed `asserts` line shows only its own source. An error in a field's type is shown with its
    message, so the check stands there. It must be the last field, to see the values of the others.
    """
    check = f"${{ {LIBRARY}.grc_check('{id}', locals()) }}"
    return field("settings_check", "Settings", check, "None", hide="all")


def block(id: str, label: str, make: str, documentation: str, **parts: Any) -> Block:
    templates: Block = {"imports": "from gnuradio import nbplc", "make": make}
    if callbacks := parts.pop("callbacks", None):
        templates["callbacks"] = callbacks
    parts["parameters"] = [*parts["parameters"], _settings_check(id)]
    text = "\n\n".join(
        " ".join(part.split()) for part in textwrap.dedent(documentation).split("\n\n")
    )
    head = {"id": f"nbplc_{id}", "label": label, "category": "[NB-PLC]", "flags": ["python"]}
    return head | parts | {"templates": templates, "documentation": text, "file_format": 1}
