# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the parts of a definition: the kinds of field, and the block that holds them."""

import textwrap
from typing import Any

Block = dict[str, Any]

LIBRARY = "__import__('gnuradio.nbplc').nbplc"
"""For a field's own expressions, which the editor may evaluate before the block's imports."""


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


def detail(
    id: str, label: str, dtype: str, default: object = "", when: str = "", **more: Any
) -> Block:
    """It is never on the canvas. With a condition, it is in the dialog only `when` that holds."""
    return field(id, label, dtype, default, **more, hide=only(when, "part") if when else "part")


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
