# SPDX-License-Identifier: GPL-3.0-or-later
"""Pieces of the code that Companion writes for a block."""

MASK = "nbplc.grc_mask('${plan}', ${notches}, ${sfsk}, ${masked_tones}, ${variants})"
WITH_MAC = "mac == 'True'"
MAC_NETWORK = "pan=${pan}, sna=nbplc.grc_sna(${sna})"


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


def setup_code(mask: str = MASK, /, **values: str) -> str:
    """The template of a block's set-up, with these of Setup's keywords."""
    values = {"calibrated": "True", "span": "()"} | values
    return f"nbplc.grc_setup(${{setup_file}}, {mask}, {keywords(**values)})"
