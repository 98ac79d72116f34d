# SPDX-License-Identifier: GPL-3.0-or-later
"""The stages of each family's coding, by their names in encoded_frame.stages."""

from typing import Any

import numpy as np

from .._nbplc import encoded_frame

HEADER_PHASES, PAYLOAD_PHASES = "header_phases", "payload_phases"
_TAIL_BITS = 6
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


def _before_reed_solomon(frame: encoded_frame) -> dict[str, list[int]]:
    """G3's two first stages of the payload, which its codewords hold."""
    words = frame.stages["rs_codeword"]
    blocks = (len(frame.stages["payload_coded"]) // 2 - len(words)) // _TAIL_BITS
    bits = np.unpackbits(np.frombuffer(frame.payload, np.uint8))
    scrambled = np.reshape(words, (blocks, -1))[:, : len(bits) // blocks]
    return {"payload_bits": [*map(int, bits)], "payload_scrambled": [*map(int, scrambled.flat)]}


def stages_of(frame: encoded_frame, family: str) -> dict[str, list[int] | list[list[int]]]:
    """Those that the frame has, in the order in which they are made: bits, or rows of phases."""
    phases = {HEADER_PHASES: frame.header_phases, PAYLOAD_PHASES: frame.payload_phases}
    made: dict[str, Any] = {**frame.stages, **phases}
    if "rs_codeword" in made:
        made |= _before_reed_solomon(frame)
    return {name: made[name] for name in _IN_ORDER[family] if made.get(name)}
