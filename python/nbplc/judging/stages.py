# SPDX-License-Identifier: GPL-3.0-or-later
"""The stages of each family's coding, by their names in encoded_frame.stages."""

from typing import Any

from .._nbplc import encoded_frame

HEADER_PHASES, PAYLOAD_PHASES = "header_phases", "payload_phases"
_IN_ORDER = {
    "g3": [
        *["fch_bits", "fch_scrambled", "fch_coded", "fch_interleaved", HEADER_PHASES],
        *["payload_bits", "payload_scrambled", "rs_codeword", "payload_coded"],
        *["payload_interleaved", PAYLOAD_PHASES],
    ],
    "prime": [
        *["header_bits", "header_coded", "header_scrambled", "header_interleaved", HEADER_PHASES],
        *["payload_bits", "payload_coded", "payload_scrambled", "payload_interleaved"],
        PAYLOAD_PHASES,
    ],
}


def stages_of(frame: encoded_frame, family: str) -> dict[str, list[int] | list[list[int]]]:
    """Those that the frame has, in the order in which they are made: bits, or rows of phases."""
    phases = {HEADER_PHASES: frame.header_phases, PAYLOAD_PHASES: frame.payload_phases}
    made: dict[str, Any] = {**frame.stages, **phases}
    return {name: made[name] for name in _IN_ORDER[family] if made.get(name)}
