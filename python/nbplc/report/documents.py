# SPDX-License-Identifier: GPL-3.0-or-later
"""Results as JSON documents. Their keys are a contract: see docs/formats.md."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._nbplc import (
    __version__,
    band_plan,
    check_result,
    decoded_frame,
    frame_caveat,
    rule_result,
    tone_mask,
    trace,
)
from ..files import Recording, TraceFile
from ..judging.diagnosis import SEVERITY as SEVERITY, overall_verdict as overall_verdict
from ..settings import setting_name
from ..units import iso_time
from .wording import counted, headline, missing_readings

if TYPE_CHECKING:
    from ..judging.recognition import Recognition

FORMAT_VERSION = 1

Document = dict[str, Any]


def versioned(kind: str, fields: Document) -> Document:
    return {
        "format": f"nbplc-{kind}",
        "format_version": FORMAT_VERSION,
        "program_version": __version__,
        **fields,
    }


def attributes(source: object, *names: str) -> Document:
    """The keys that have the name and the value of an attribute."""
    return {name: getattr(source, name) for name in names}


def rounded(value: float | None, decimals: int = 3) -> float | None:
    return None if value is None or not math.isfinite(value) else round(value, decimals)


def levels(values: ArrayLike, valid: bool = True) -> list[float | None]:
    return [rounded(value, 2) if valid else None for value in map(float, np.ravel(values))]


def plan_document(plan: band_plan) -> Document:
    fields = {
        **attributes(plan, "name", "first_tone", "last_tone", "spacing_hz", "family", "clause"),
        "sample_rate_hz": plan.ofdm.sample_rate_hz,
        **attributes(plan, "minimum_rate_hz", "default_level_dbuv", "modulations"),
    }
    return versioned("plan", fields)


def mask_fields(mask: tone_mask) -> Document:
    return {"plan": mask.plan.name, "notches_hz": [list(notch) for notch in mask.notches]}


def tones_document(mask: tone_mask) -> Document:
    fields = {"live": mask.live, "notched": mask.notched, "fch_symbols": mask.fch_symbols}
    return versioned("tones", {**mask_fields(mask), **fields, "warnings": mask.warnings})


def info_document(recording: Recording) -> Document:
    *extremes, clipped = recording.survey()
    low, high = (float(f"{value:.7g}") for value in extremes)
    start = recording.start_time
    return versioned(
        "info",
        {
            "kind": "waveform",
            "file_format": recording.format,
            **attributes(recording, "sample_rate_hz", "samples", "seconds"),
            "channels": len(recording.channel_names),
            "channel_names": recording.channel_names,
            "channel": recording.channel_names[recording.channel],
            "volts_per_unit": recording.volts_per_unit,
            "min_v": low if recording.calibrated else None,
            "max_v": high if recording.calibrated else None,
            "iq_centre_hz": recording.iq.centre_hz if recording.iq else None,
            "clipped": clipped,
            "gaps": recording.gaps,
            "start_time": None if start is None else iso_time(start),
            "time_origin": recording.time_origin or None,
            "notes": recording.notes,
        },
    )


def trace_info_document(source: TraceFile) -> Document:
    traces = [
        {
            "name": name,
            "detector": each.detector,
            "rbw_hz": each.rbw_hz,
            "points": len(each.frequency_hz),
            "start_hz": float(each.frequency_hz[0]),
            "stop_hz": float(each.frequency_hz[-1]),
            "min_dbuv": rounded(float(each.level_dbuv.min())),
            "max_dbuv": rounded(float(each.level_dbuv.max())),
        }
        for name, each in zip(source.channel_names, source.traces, strict=True)
    ]
    waveform_only = dict.fromkeys(["sample_rate_hz", "min_v", "max_v"])
    sizes = {"samples": traces[0]["points"], "channels": len(traces)}
    return versioned(
        "info",
        {
            "kind": "trace",
            "file_format": source.format,
            **sizes,
            **waveform_only,
            "traces": traces,
            "notes": source.notes,
        },
    )


def band_fields(band: trace) -> Document:
    return {
        **attributes(band, "name", "rbw_hz", "settled"),
        "frequency_hz": np.round(band.frequency_hz, 3).tolist(),
        "peak_dbuv": levels(band.peak_dbuv),
        "quasi_peak_dbuv": levels(band.quasi_peak_dbuv, band.settled),
        "average_dbuv": levels(band.average_dbuv, band.settled),
        "rms_dbuv": levels(band.rms_dbuv),
    }


def spectrum_notes(recording: Recording, bands: list[trace]) -> list[str]:
    notes = [note for band in bands if (note := missing_readings(band, recording.seconds))]
    if recording.gaps:
        notes.append(
            f"the record has {counted(len(recording.gaps), 'gap')} in time, which no filter crosses"
        )
    if not recording.calibrated:
        notes.append(
            "the file has no volts scale: levels take one unit as 1 V until "
            f"{setting_name('scale')}"
        )
    return notes


def spectrum_document(recording: Recording, bands: list[trace]) -> Document:
    return versioned(
        "spectrum",
        {
            "seconds": recording.seconds,
            "calibrated": recording.calibrated,
            "bands": [band_fields(band) for band in bands],
            "notes": recording.notes + spectrum_notes(recording, bands),
        },
    )


def rule_fields(rule: rule_result) -> Document:
    return {
        "id": rule.id,
        "result": rule.result,
        "margin_db": rounded(rule.margin_db),
        "frequency_hz": rounded(rule.frequency_hz, 1),
        "clause": rule.line.clause,
        "reading_db": rounded(rule.reading_db),
        "limit_db": rounded(rule.limit_db),
        "detector": rule.line.detector,
        "peak_bound": rule.peak_bound,
        "rbw_hz": rule.line.rbw_hz or None,
        "span_hz": [round(hz, 1) for hz in rule.line.span],
        "evidence": rule.line.evidence,
        "note": rule.note,
        "input": rule.input or None,
        "sender_dbuv": rounded(rule.sender_dbuv, 1),
        "sender_address": rule.sender_address or None,
    }


def result_fields(result: check_result) -> Document:
    edges = result.bandwidth
    return {
        "verdict": result.verdict,
        "headline": headline(result),
        "conditions": [{"id": each.id, "text": each.text} for each in result.conditions],
        "computed": result.computed,
        "rules": [rule_fields(rule) for rule in result.rules],
        "span_hz": [round(hz, 1) for hz in result.span] if result.span[1] else None,
        **attributes(result, "seconds", "signal_found", "clipped", "gaps"),
        "level_dbuv": rounded(result.level_dbuv),
        "noise_dbuv": rounded(result.noise_dbuv, 2),
        "duty": rounded(result.duty, 4) if result.signal_found else None,
        "bandwidth_hz": rounded(edges[1] - edges[0], 1) if edges else None,
        "bandwidth_edges_hz": [round(hz, 1) for hz in edges] if edges else None,
        "headroom_db": rounded(result.headroom_db),
        "frequency_offset_hz": rounded(result.frequency_offset_hz, 1),
        "frames_found": result.frames.found,
        "frames_good": result.frames.good,
        "evm_db": rounded(result.frames.evm_db, 2),
        "snr_db": rounded(result.frames.snr_db, 2),
    }


def recognition_fields(found: "Recognition | None") -> Document:
    masks = found.candidates if found else []
    candidates = [mask_fields(mask) | {"notched": mask.notched} for mask in masks]
    return {"recognised": bool(found and found.mask), "candidates": candidates}


def frame_fields(frame: decoded_frame, rate: float, calibrated: bool) -> Document:
    return {
        "start_sample": frame.start_sample,
        "modulation": frame.modulation or None,
        "payload_hex": frame.payload.hex(),
        "ok": frame.ok,
        "snr_db": rounded(frame.snr_db, 2),
        "evm_db": rounded(frame.evm_db, 2),
        "start_seconds": round(frame.start_sample / rate, 9),
        **attributes(frame, "samples", "delimiter", "header"),
        "fch_variant": frame.fch_variant or None,
        **attributes(frame, "checks", "corrected_bits", "corrected_bytes"),
        "clock_offset_ppm": rounded(frame.clock_offset_ppm, 1),
        "frequency_offset_hz": rounded(frame.frequency_offset_hz, 1),
        "tone_snr_db": levels(frame.tone_snr_db),
        "tone_power_dbuv": levels(frame.tone_power_dbuv, calibrated),
    }


def decode_document(
    recording: Recording,
    mask: tone_mask | None,
    frames: list[decoded_frame],
    found: "Recognition | None",
    notes: list[str],
) -> Document:
    rate = recording.sample_rate_hz
    remarks = [*mask.warnings, frame_caveat(mask.plan)] if mask else []
    return versioned(
        "decode",
        {
            "frames": [frame_fields(frame, rate, recording.calibrated) for frame in frames],
            **(mask_fields(mask) | {"tones": mask.live} if mask else {"plan": None}),
            **recognition_fields(found),
            "file": recording.name,
            "notes": notes + recording.notes + list(filter(None, remarks)),
        },
    )
