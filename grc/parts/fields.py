# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields and ports that blocks share."""

import textwrap
from typing import Any

from gnuradio import nbplc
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
        "default": "g3-cenelec-a"
    }


def mask_fields(families: str = "ghnem g3 prime", shown: str = "True") -> list[Block]:
    def hide(id: str) -> str:
        # PRIME takes none, but a setting left over from another plan must stay within reach.
        when_unset = "'all' if plan.family == 'prime' else 'part'"
        return f"${{ 'all' if not ({shown}) else 'none' if {id} else {when_unset} }}"

    return [
        plan_field(families, hide=only(shown)),
        field(
            "notches",
            f"${{ {LIBRARY}.grc_notch_label(plan, notches) }}",
            "raw",
            "[]",
            hide=hide("notches"),
        ),
        switch("sfsk", "S-FSK notch", hide=hide("sfsk")),
        field(
            "masked_tones",
            "Masked tones (besides the PMSC)",
            "raw",
            "[]",
            hide=hide("masked_tones"),
        ),
    ]


def rate_field(default: object = "samp_rate") -> Block:
    return field("samp_rate", "Sample rate", "real", default)


def part_unless(id: str, usual: str = "") -> str:
    """The `hide` of a field that is on the canvas only when it is set."""
    is_set = f"{id} != {usual}" if usual else id
    return f"${{ 'none' if {is_set} else 'part' }}"


def tuning_fields(shown: str = "True") -> list[Block]:
    """What a receiver needs besides the RF centre. TUNING passes them on."""
    return [
        field(
            "tune", "Tuned to (Hz; None: the line's 0 Hz)", "raw", "None", hide=only(shown, "part")
        ),
        ppm_field(shown),
        field("max_offset", "Search (Hz; None: 60 ppm)", "raw", "None", hide=only(shown, "part")),
    ]


def mac_fields(*own: Block) -> list[Block]:
    """For packets. MAC_NETWORK passes the last two on."""
    contents = {"False": "One frame's payload", "True": "A packet, in MAC frames"}
    on_g3, on_prime = (f"{WITH_MAC} and plan.family == '{name}'" for name in ("g3", "prime"))
    return [
        choice("mac", "A PDU is", contents, hide=f"${{ 'none' if {WITH_MAC} else 'part' }}"),
        *own,
        field("pan", "PAN", "int", "0x781d", hide=only(on_g3, "part")),
        field(
            "sna", "Subnetwork address", "string", "02:00:00:00:00:01", hide=only(on_prime, "part")
        ),
    ]


def ppm_field(shown: str = "True") -> Block:
    return field("ppm", "Known error (ppm)", "real", 0, hide=only(shown, "part"))


def callback(call: str, condition: str = "") -> str:
    """A call of the block's method while it runs. A bad value is logged, and the old one kept.

    Companion puts `self.` before each word that is also a variable's name, even before a keyword.
    So `call` must give keywords through keywords().
    """
    method = f"self.${{id}}.{call}"
    guarded = f"{method} if {condition} else None" if condition else method
    return f"with nbplc.grc_logged(self.${{id}}): {guarded}"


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
