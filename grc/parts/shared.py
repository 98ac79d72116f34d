# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields and ports that blocks share."""

from typing import Any

from gnuradio import nbplc
from gnuradio.nbplc.blocks.grc_support import USUAL_PLAN
from gnuradio.nbplc.units import format_rate

from .fields import LIBRARY, Block, choice, detail, field, only, optional, shown_if_set
from .setting_fields import BY_KEY, setting_field
from .templates import WITH_MAC

MASK_TEXT = """

    The mask can change while the flowgraph runs, through a variable or through a dictionary on the
    control port with any of the keys plan, notches, sfsk and masked_tones. One dictionary can go to
    all blocks. A value that cannot work is logged, and the old one is kept."""
VOLTS = {"domain": "stream", "dtype": "float"}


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
    made = choice("plan", "Plan", names, option_attributes=attributes, **more)
    return made | {"default": USUAL_PLAN}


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
        setting_field(
            BY_KEY["variants"],
            category="Advanced",
            hide=f"${{ 'all' if not ({shown}) else 'none' if variants else 'part' }}",
        ),
    ]


SETUP_FILE = optional("setup_file", "Set-up file", "file_open")


def rate_field(default: object = "samp_rate") -> Block:
    return field("samp_rate", "Sample rate", "real", default)


def mac_fields(*own: Block) -> list[Block]:
    """For packets. MAC_NETWORK passes the last two on."""
    contents = {"False": "One frame's payload", "True": "A packet, in MAC frames"}
    on_g3, on_prime = (f"{WITH_MAC} and plan.family == '{name}'" for name in ("g3", "prime"))
    return [
        shown_if_set(choice("mac", "A PDU is", contents)),
        *own,
        detail("pan", "PAN", "int", "0x781d", when=on_g3),
        detail("sna", "Subnetwork address", "string", "02:00:00:00:00:01", when=on_prime),
    ]
