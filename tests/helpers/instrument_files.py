# SPDX-License-Identifier: GPL-3.0-or-later
"""Small files in instruments' formats, built from the formats' descriptions or by their libraries.

Each holds a sine of 200 kHz and 0.1 V crest, at 2 MS/s.
"""

import io
import struct

import h5py
import numpy as np
import openpyxl
from gnuradio.nbplc.files.libraries import require_extra

from helpers.support import ROOT

AWKWARD = ROOT / "tests/data/formats/instruments"
RATE = 2e6
TIMES = np.arange(200) / RATE
WAVE = 0.1 * np.sin(2 * np.pi * 200e3 * TIMES + np.pi / 10)
CODES = np.round(WAVE / 1e-5).astype(int)


def saved(save):
    save(file := io.BytesIO())
    return file.getvalue()


def packed(size, order, fields):
    block = bytearray(size)
    for offset, kind, *values in fields:
        struct.pack_into(order + kind, block, offset, *values)
    return bytes(block)


def tektronix_wfm(order="<", version=3, frames=1, unit=b"V", storage=0, trailer=b""):
    """Each frame has 16 points of rubbish before and after it. Its volts are offset by 1."""
    values, time, curve = {1: (166, 478, 790), 2: (168, 480, 792), 3: (168, 488, 808)}[version]
    parts = np.split(CODES, frames)
    size, start = 2 * len(parts[0]), curve + 30 + 54 * (frames - 1)
    bounds = (0, 32, 32 + size, 64 + size, 64 + size)
    fields = [
        (0, "10s", (b"\x0f\x0f" if order == "<" else b"\xf0\xf0") + b":WFM#00%d" % version),
        (15, "BI", 2, start),
        (72, "I", frames - 1),
        (122, "i", 2),
        (values, "dd4x20s32xii", 1e-5, 1, unit, 0, storage),
        (time, "d12x20s", 1 / RATE, b"s"),
        (curve + 10, "5I", *bounds),
        *((start - 30 * i + 10, "5I", *bounds) for i in range(1, frames)),
    ]
    body = np.concatenate([np.pad(part, 16, constant_values=30_000) for part in parts])
    return packed(start, order, fields) + body.astype(order + "i2").tobytes() + trailer


def keysight_bin(waveforms, cookie=b"AG10"):
    """Each waveform is a label, a unit's code, a buffer's type and its values."""
    wide = "Q" if cookie.endswith(b"03") else "I"
    body = b""
    for label, unit, content, values in waveforms:
        fields = [(0, "4I", 140, 1, 1, len(values)), (32, "d", 1 / RATE), (48, "2I", 2, unit)]
        body += packed(140, "<", [*fields, (112, "16s", label)])
        size = struct.calcsize("<IHH" + wide)
        body += struct.pack("<IHH" + wide, size, content, 4, 4 * len(values))
        body += np.asarray(values, "<f4").tobytes()
    return cookie + struct.pack(f"<{wide}I", len(body), len(waveforms)) + body


def rohde_schwarz():
    """The settings, and bytes for two channels of which CH3 is the sine. 4 points lead in."""
    single = {
        "TraceType": "eRS_TRACE_TYPE_NORMAL",
        "NumberOfAcquisitions": 1,
        "LeadingSettlingSamples": 4,
        "SignalRecordLength": len(WAVE),
        "SignalResolution": 1 / RATE,
        "NofQuantisationLevels": 64768,
        "VerticalDivisionCount": 10,
        "MultiChannelExport": "eRS_ONOFF_ON",
    }
    slots = {
        "ExportState": ("eRS_ONOFF_ON", "eRS_ONOFF_ON"),
        "Source": ("eRS_SIGNAL_SOURCE_CH1_TR1", "eRS_SIGNAL_SOURCE_CH3_TR1"),
        "ViewUnit": ("eRS_UNIT_LEVEL_A", "eRS_UNIT_LEVEL_V"),
        "VerticalScale": (1, 0.064768),
        "VerticalPosition": (0, 1),
        "VerticalOffset": (0, 0.064768),
    }
    lines = ['<?xml version="1.0"?>', '<Database SaveItemType="Data">']
    lines += [f'<Prop Name="{name}" Value="{value}"/>' for name, value in single.items()]
    lines += [f'<Prop Name="MultiChannel{x}" I_0="{a}" I_2="{b}"/>' for x, (a, b) in slots.items()]
    codes = np.pad(np.column_stack([0 * CODES, CODES]), ((4, 4), (0, 0)), constant_values=30_000)
    data = struct.pack("<II", 1, len(codes)) + codes.astype("<i2").tobytes()
    return "\n".join([*lines, "</Database>"]).encode(), data


def rigol_wfm():
    """A DS1000E's, at 25 mV a division of 25 codes. The codes count down from 125."""
    fields = [
        (0, "4s", b"\xa5\xa5\0\0"),
        (28, "I", len(WAVE)),
        (36, "ih2xfBBBxih", 25_000, 0, 1, 0, 1, 0, 25_000, 0),
        (84, "qqf", 10**7, 0, RATE),
    ]
    return packed(276, "<", fields) + np.round(125 - WAVE * 1000).astype("u1").tobytes()


def matlab_7_3():
    """scope.volts, scope.Fs and scope.units. HDF5 holds MATLAB's arrays transposed."""

    def save(file):
        with h5py.File(file, "w", userblock_size=512) as root:
            scope = root.create_group("scope")
            scope.create_dataset("volts", data=1e3 * WAVE[None, :], compression="gzip")
            scope["Fs"] = [[RATE]]
            scope["units"] = np.array([[ord("m")], [ord("V")]], "u2")
            scope["units"].attrs["MATLAB_class"] = np.bytes_("char")

    return b"MATLAB 7.3 MAT-file".ljust(512) + saved(save)[512:]


def infiniium_h5():
    def save(file):
        with h5py.File(file, "w") as root:
            channel = root.create_group("Waveforms/Channel 1")
            channel["Channel 1Data"] = (CODES + 100).astype("i2")
            channel.attrs.update(XInc=1 / RATE, YInc=1e-5, YOrg=-1e-3, YUnits=np.bytes_("Volt"))

    return saved(save)


def tdms():
    require_extra("nptdms")
    from nptdms import ChannelObject, TdmsWriter

    def save(file):
        with TdmsWriter(file) as writer:
            for part in np.split(WAVE, 2):
                writer.write_segment(
                    [
                        ChannelObject("g", name, x, {"wf_increment": 1 / RATE, "unit_string": unit})
                        for name, x, unit in [("probe", 5 * part, "Amps"), ("line", part, "Volts")]
                    ]
                )

    return saved(save)


def xlsx(rows=None):
    book = openpyxl.Workbook()
    book.active.append(["Bench notes", 3])
    sheet = book.create_sheet("Capture")
    for row in rows or [("Time (ms)", "U (mV)"), *zip(1e3 * TIMES, 1e3 * WAVE, strict=True)]:
        sheet.append(row)
    return saved(book.save)


def spice_raw(times, volts, flags="real forward", text=False):
    """As LTspice writes it: a header in UTF-16, times as doubles and all else as floats."""
    header = (
        f"Title: x\nPlotname: Transient Analysis\nFlags: {flags}\nNo. Variables: 3\n"
        f"No. Points: {len(times)}\nOffset: 0\nVariables:\n\t0\ttime\ttime\n"
        "\t1\tI(R1)\tdevice_current\n\t2\tV(out)\tvoltage\n"
    )
    if text:
        rows = (f"{i}\t{t:.15e}\n\t1\n\t{v:.15e}\n" for i, (t, v) in enumerate(np.c_[times, volts]))
        return (header + "Values:\n" + "".join(rows)).encode()
    kind = "<f8" if "double" in flags else "<f4"
    columns = [np.asarray(times, "<f8"), np.ones(len(times), kind), np.asarray(volts, kind)]
    parts = columns if "fastaccess" in flags else [np.rec.fromarrays(columns)]
    return (header + "Binary:\n").encode("utf-16-le") + b"".join(x.tobytes() for x in parts)


# Each file's name, and what makes it.
BUILT = {
    "tektronix.wfm": tektronix_wfm,
    "rigol.wfm": rigol_wfm,
    "keysight.bin": lambda: keysight_bin([(b"1", 4, 1, 5 * WAVE), (b"2", 1, 1, WAVE)]),
    "rigol.bin": lambda: keysight_bin([(b"CH1", 1, 1, WAVE)], b"RG03"),
    "rs.bin": lambda: rohde_schwarz()[0],
    "rs.Wfm.bin": lambda: rohde_schwarz()[1],
    "v73.mat": matlab_7_3,
    "infiniium.h5": infiniium_h5,
    "ni.tdms": tdms,
    "book.xlsx": xlsx,
    "binary.raw": lambda: spice_raw(TIMES, WAVE),
    "text.raw": lambda: spice_raw(TIMES, WAVE, text=True),
}


def write_built(folder, name):
    """With its companion, if it has one."""
    for each in ("rs.bin", "rs.Wfm.bin") if name.startswith("rs.") else [name]:
        (folder / each).write_bytes(BUILT[each]())
    return folder / name
