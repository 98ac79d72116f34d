# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as other programs write them."""

import json
import struct

import numpy as np


def write_sigmf(folder, data, datatype, fields=None, **sections):
    meta = folder / "x.sigmf-meta"
    fields = {"core:datatype": datatype, "core:sample_rate": 4e5, **(fields or {})}
    meta.write_text(json.dumps({"global": fields, **sections}))
    data.tofile(folder / "x.sigmf-data")
    return meta


def lecroy_file(order):
    head = bytearray(b"WAVEDESC".ljust(346, b"\0"))
    fields = [
        (32, "HH", 1, order == "<"),
        (36, "4I", 346, 0, 0, 32),
        (116, "I", 200),
        (144, "I", 2),
        (156, "ff", 0.5, 1),
        (176, "f", 1e-7),
        (196, "s", b"V"),
        (244, "s", b"S"),
    ]
    for offset, kind, *values in fields:
        struct.pack_into(order + kind, head, offset, *values)
    return b"#9000000000" + head + bytes(32) + np.arange(200).astype(order + "i2").tobytes()
