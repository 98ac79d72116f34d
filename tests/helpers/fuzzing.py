# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded damage to the bytes of a file."""

import os
import random
import re
import struct

import numpy as np

ROUNDS = int(os.environ.get("NBPLC_FUZZ_ROUNDS", 60))
SEED = os.environ.get("NBPLC_FUZZ_SEED", "1")
WORDS = b"0 -1 nan inf -inf 1e999 1e308 1e-320 1e30 1e-30 4294967296".split()
FIELDS = [
    struct.pack(kind, value)
    for kind, values in (
        ("<i", (0, -1, 2**31 - 1, 1)),
        ("<f", (np.nan, np.inf, 1e-45, 3e38)),
        ("<d", (np.nan, 1e308)),
    )
    for value in values
]


def mutants(original):
    roll = random.Random(SEED)
    for _ in range(ROUNDS):
        data = bytearray(original)
        for _ in range(roll.choice([1, 1, 2, 4])):
            at = roll.randrange(min(len(data), roll.choice([400, 1 << 30])) + 1)
            words = list(re.finditer(rb'"[^"]*"|[-+\w.]+', bytes(data)))
            match roll.randrange(8):
                case 0:
                    data[at : at + 1] = roll.randbytes(1)
                case 1:
                    del data[at : at + roll.choice([1, 30, 1 << 30])]
                case 2:
                    data[at:at] = data[roll.randrange(at + 1) : at][-200:]
                case 3 | 4:
                    field = roll.choice(FIELDS)
                    data[at & ~1 : (at & ~1) + len(field)] = field
                case _ if words:
                    word = roll.choice(words[: roll.choice([40, len(words)])])
                    data[word.start() : word.end()] = roll.choice(WORDS)
        yield bytes(data)
