# SPDX-License-Identifier: GPL-3.0-or-later
"""Decoded frames with their MAC headers, as JSON documents and as text."""

import shutil
import statistics
import sys
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._nbplc import decoded_frame, tone_mask
from ..judging.link_quality import by_sender
from ..mac import MacFrame
from ..settings import setting_name
from . import documents, wording
from .documents import Document, attributes
from .text import decibels, table

HEADINGS = ["seconds", "from", "to", "type", "modulation", "SNR", "check", "bytes", "payload"]
NO_MAC_FRAME = "no MAC frame"
_ALIGNMENT = "><<<<><><"


def _mac_fields(mac: MacFrame) -> Document:
    return {
        **attributes(mac, "ok", "type", "source", "destination", "length", "problem"),
        **mac.fields,
        "payload_hex": None if mac.payload is None else mac.payload.hex(),
        "packet_hex": None if mac.packet is None else mac.packet.hex(),
    }


def _sum_db(levels_db: ArrayLike) -> float:
    return float(10 * np.log10(np.sum(10 ** (np.array(levels_db) / 10))))


def frame_document(
    frame: decoded_frame, mac: MacFrame | None, rate: float, calibrated: bool
) -> Document:
    level = _sum_db(frame.tone_power_dbuv)
    return documents.frame_fields(frame, rate, calibrated) | {
        "level_dbuv": documents.rounded(level, 2) if calibrated else None,
        "iterations": frame.iterations,
        "mac": mac and _mac_fields(mac),
    }


def is_damaged(frame: Document) -> bool:
    """It fails its own check, or is recognisably a MAC frame and fails the MAC's. A whole frame
    with other bytes in it, such as a test signal's, is not damaged."""
    mac = frame["mac"] or {}
    is_recognised = mac.get("source") or mac.get("problem") == "bad CRC"
    return not frame["ok"] or bool(mac.get("ok") is False and is_recognised)


def _check_cell(frame: Document) -> str:
    mac = frame["mac"] or {}
    if broken := [name for name, held in frame["checks"].items() if not held]:
        return f"FAILED {', '.join(broken)}"
    if mac.get("ok") is False and not is_damaged(frame):
        return NO_MAC_FRAME
    return mac.get("problem") or "ok"


def frame_cells(frame: Document) -> list[str]:
    """One for each of the headings."""
    mac = frame["mac"] or {}
    kind = mac.get("command") or mac.get("type") or frame["delimiter"]
    if mac.get("segment") or not mac.get("last_segment", True):
        kind += f" #{mac['segment']}{'' if mac['last_segment'] else '+'}"
    payload = frame["payload_hex"] if mac.get("payload_hex") is None else mac["payload_hex"]
    return [
        f"{frame['start_seconds']:.4f}",
        mac.get("source") or "-",
        mac.get("destination") or "-",
        kind + (", secured" if mac.get("secured") else ""),
        (frame["modulation"] or "-") + ("" if frame["header"].get("fec", True) else ", uncoded"),
        decibels(frame["snr_db"]),
        _check_cell(frame),
        str(len(payload) // 2),
        payload,
    ]


def cut_to_terminal(line: str, payload: str) -> str:
    """Shortens the payload that ends a line. A file or a pipe gets all of it."""
    excess = len(line) - shutil.get_terminal_size((sys.maxsize, 0)).columns
    if excess <= 0 or not payload:
        return line
    kept = (len(payload) - excess - len("...")) // 2 * 2
    return (line.removesuffix(payload) + (f"{payload[:kept]}..." if kept > 0 else "")).rstrip()


def _senders(
    frames: Sequence[decoded_frame],
    macs: Sequence[MacFrame | None],
    pause_noise_dbuv: ArrayLike | None,
) -> list[Document]:
    """A frame's own SNR includes its distortion, and what the receiver did to an interferer, so
    senders are compared by the noise between the frames where that is known."""

    def snr_db(frame: decoded_frame) -> float:
        if pause_noise_dbuv is None:
            return frame.snr_db
        return _sum_db(frame.tone_power_dbuv) - _sum_db(pause_noise_dbuv)

    return [
        {
            "source": sent[0][1].source,
            "frames": len(sent),
            "mac_ok": sum(bool(mac.ok) for _, mac in sent),
            "bytes": sum(mac.length or 0 for _, mac in sent if mac.ok),
            "snr_db": documents.rounded(statistics.median(snr_db(f) for f, _ in sent), 2),
            "least_snr_db": documents.rounded(min(snr_db(f) for f, _ in sent), 2),
            "noise_between_frames": pause_noise_dbuv is not None,
        }
        for sent in by_sender(frames, macs).values()
    ]


def listing(
    frames: Sequence[decoded_frame],
    macs: Sequence[MacFrame | None],
    rate: float,
    calibrated: bool,
    pause_noise_dbuv: ArrayLike | None = None,
) -> Document:
    pairs = zip(frames, macs, strict=True)
    return {
        "frames": [frame_document(frame, mac, rate, calibrated) for frame, mac in pairs],
        "senders": _senders(frames, macs, pause_noise_dbuv),
    }


def _senders_text(senders: list[Document]) -> str:
    rows = [["sender", "frames", "MAC ok", "bytes", "median SNR", "least SNR"]]
    for sender in senders:
        counts = (str(sender[key]) for key in ("frames", "mac_ok", "bytes"))
        snrs = (decibels(sender[key]) for key in ("snr_db", "least_snr_db"))
        rows.append([sender["source"] or "unknown", *counts, *snrs])
    where = "between" if senders[0]["noise_between_frames"] else "within"
    return table(rows, "<>>>>>") + f"\nA sender's SNR is over the noise {where} the frames."


def listing_text(mask: tone_mask, listed: Document) -> str:
    frames, senders = listed["frames"], listed["senders"]
    good = sum(frame["ok"] for frame in frames)
    summary = f"{wording.describe_frames(mask)}: {len(frames)} found, {good} good"
    if not frames:
        return summary
    rows = [HEADINGS, *map(frame_cells, frames)]
    whole = zip(table(rows, _ALIGNMENT).splitlines(), rows, strict=True)
    lines = [*(cut_to_terminal(line, row[-1]) for line, row in whole), ""]
    if any(sender["source"] for sender in senders):
        lines += [_senders_text(senders), ""]
    if senders:
        summary += f", {sum(sender['mac_ok'] for sender in senders)} proved by the MAC's check"
    checks = ", ".join(sorted({name for frame in frames for name in frame["checks"]}))
    lines += [summary, f"Checks made: {checks}"]
    if mask.plan.family == "prime":
        lines[-1] += "; only the MAC's cover the payload"
    if evms := [frame["evm_db"] for frame in frames if frame["evm_db"] is not None]:
        lines.append(f"EVM: median {statistics.median(evms):.1f} dB, worst {max(evms):.1f} dB")
    offsets = [frame["frequency_offset_hz"] for frame in frames]
    if offsets := [hz for hz in offsets if hz is not None]:
        lines.append(
            f"Frequency offset: {min(offsets):+z.0f} to {max(offsets):+z.0f} Hz, taken off"
        )
    if variants := sorted({frame["fch_variant"] for frame in frames} - {None}):
        lines.append(f"FCH variant: {', '.join(variants)}")
    shown = {row[HEADINGS.index("check")] for row in rows}
    if NO_MAC_FRAME in shown:
        meaning = "the frame passed its own checks, and holds other bytes, as a test signal does"
        if mask.plan.family == "prime":
            meaning += ", or a MAC frame that is damaged beyond recognition"
        lines.append(f"{NO_MAC_FRAME}: {meaning}")
    if "no SNA" in shown:
        lines.append(
            f"no SNA: the MAC's checks need the subnetwork address, from a beacon or "
            f"{setting_name('sna')}"
        )
    return "\n".join(lines)
