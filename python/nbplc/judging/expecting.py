# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a transmitter's frame first differs from the one that we make of the same payload."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._nbplc import (
    decoded_frame,
    encode_frame,
    encoded_frame,
    frame_variants,
    heard_tones,
    tone_mask,
    tones_per_group,
    unread_preamble,
)
from ..files import Recording
from .explaining import Explanation, explain, is_a_codeword
from .measuring import hear
from .sent_frames import PHASES_PER_TURN, by_symbol, options_of, phasors
from .stages import HEADER_PHASES, PAYLOAD_PHASES, stages_of

# Noise turns a step by an angle a or more with a chance of about exp(-SNR (1 - cos a)), by Pawula's
# formula for DPSK. With this exponent, one frame in a thousand of 2000 steps is blamed wrongly.
_SURE_EXPONENT = 14.5
# Tuned: steps of unit size that are pooled act as if each had an SNR of SNR² / (SNR + this).
_POOLING_LOSS = 3
# The mean agreement of two sets of steps, from -1 to 1. The same steps at 6 dB of SNR reach it.
_ALIKE = 0.75
# Frames beyond so many add nothing to a mean that is already clear.
_MOST_POOLED_FRAMES = 16
# How the slips begin that the frame of any other payload would show as well.
_UNTELLING = ("byte ", "the payload is no codeword")
# Our transmitter makes these slips in its interleaver, but a modem makes them in these stages.
_STAGE_OF_A_SLIP = {"generators-swapped": "_coded", "tones-reversed": "_phases"}


@dataclass(frozen=True)
class Difference:
    """What first_difference() gives.

    stage: The first that differs, by its name in the file of vectors. None if none does.
    slip: What the transmitter seems to do there, in words.
    bit: The first of that stage's bits that differs, from 0, if that is known.
    symbol, tone: The first whose step of phase differs. Symbols count from the header's first,
        from 0, and a tone has its number in the plan.
    expected_degrees, heard_degrees: That step.
    """

    stage: str | None
    slip: str = ""
    bit: int | None = None
    symbol: int | None = None
    tone: int | None = None
    expected_degrees: int | None = None
    heard_degrees: int | None = None


def _unit(values: NDArray[Any]) -> NDArray[Any]:
    return np.exp(1j * np.angle(values))


def _agreement(first: NDArray[Any], second: NDArray[Any]) -> float:
    return float(np.mean((first * second.conj()).real)) if first.size else 0.0


def _first_unequal(first: Any, second: Any) -> int | None:
    shorter = min(len(first), len(second))
    unequal = np.flatnonzero(np.array(first[:shorter]) != np.array(second[:shorter]))
    return int(unequal[0]) if len(unequal) else None


class _Steps:
    """Turns a frame's tones into the steps of phase that carry its bits, by symbol and tone."""

    def __init__(self, mask: tone_mask, ours: encoded_frame, options: dict[str, Any]) -> None:
        self._mask, self.header_symbols = mask, len(ours.header_phases)
        self._is_coherent = options.get("modulation", "") in (
            "robo-coherent",
            "bpsk",
            "qpsk",
            "8psk",
        )
        live = np.array(mask.live) - mask.plan.first_tone
        sent = phasors(ours.header_phases + ours.payload_phases)[:, live]
        self._syncp = phasors(ours.preamble_phases)[live] if ours.preamble_phases else None
        self.expected = self._of(sent)
        self.carries_data = np.ones(sent.shape, bool)
        if mask.plan.family == "prime":
            self.carries_data[:, 0] = False
        elif tone_map := options.get("tone_map"):
            groups = live // tones_per_group(mask.plan)
            self.carries_data[self.header_symbols :] = tone_map >> groups & 1

    def _of(self, values: NDArray[Any]) -> NDArray[Any]:
        if self._syncp is None:
            return _unit(values * np.roll(values, 1, axis=1).conj())
        references = np.vstack([self._syncp, values[:-1]])
        if self._mask.plan.region in ("fcc", "arib"):
            references[: self.header_symbols] = self._syncp
        if self._is_coherent:
            references[self.header_symbols :] = self._syncp
        return _unit(values * references.conj())

    def heard(self, tones: heard_tones) -> NDArray[Any]:
        values = by_symbol(tones, self._mask)
        if self._syncp is not None:
            return self._of(values / tones.channel)
        # A delay turns all of PRIME's steps alike, and the header's are all 0 or half a turn.
        steps = self._of(values)
        return steps * np.exp(-0.5j * np.angle(np.sum(steps[: self.header_symbols, 1:] ** 2)))

    def first_wrong(
        self, heard: NDArray[Any], least_step: float, snr: NDArray[Any] | None = None
    ) -> dict[str, Any]:
        """The fields of a Difference for the first wrong step. With each tone's SNR, it is the
        first that noise cannot have turned so far."""
        rows = min(len(heard), len(self.expected))
        errors = np.abs(np.angle(heard[:rows] * self.expected[:rows].conj()))
        is_wrong = (errors > least_step / 2) & self.carries_data[:rows]
        if snr is not None:
            is_wrong &= snr * (1 - np.cos(errors)) > _SURE_EXPONENT
        wrong = np.argwhere(is_wrong)
        if not len(wrong):
            return {}
        symbol, column = map(int, wrong[0])
        expected, found = (np.angle(x[symbol, column], deg=True) for x in (self.expected, heard))
        return {
            "symbol": symbol,
            "tone": self._mask.live[column],
            "expected_degrees": round(expected) % 360,
            "heard_degrees": round(found) % 360,
        }


def _slips_of_mapping(expected: NDArray[Any], family: str) -> Iterator[tuple[str, NDArray[Any]]]:
    """The payload's steps as each usual slip would make them."""
    along, across = (0, "symbol") if family == "g3" else (1, "tone")
    yield (
        "the steps of phase are negated",
        expected.conj(),
    )
    yield "the tones are in reverse order", expected[:, ::-1]
    yield "the tones are in reverse order, and the steps negated", expected[:, ::-1].conj()
    undone = expected * np.roll(expected, 1, along).conj()
    yield f"the phases are sent as they are, and not as steps from the {across} before", undone
    for axis, name in enumerate(["symbol", "tone"]):
        yield f"the data come one {name} late", np.roll(expected, 1, axis)
        yield f"the data come one {name} early", np.roll(expected, -1, axis)


def _slip_of_mapping(heard: NDArray[Any], expected: NDArray[Any], family: str) -> str:
    for text, steps in _slips_of_mapping(expected, family):
        if _agreement(heard, steps) > max(_ALIKE, _agreement(heard, expected)):
            if np.allclose(steps, expected):
                continue
            return text
    # Each of our steps may always be sent as one other.
    step_degrees = 360 / PHASES_PER_TURN
    ours = np.round(np.angle(expected, deg=True)).astype(int) % 360
    means = {degrees: heard[ours == degrees].mean() for degrees in np.unique(ours)}
    table = {
        k: round(np.angle(x, deg=True) / step_degrees) * step_degrees % 360
        for k, x in means.items()
    }
    if min(map(abs, means.values())) > _ALIKE and list(table) != list(table.values()):
        changes = ", ".join(f"{k} as {theirs:g}" for k, theirs in table.items() if k != theirs)
        return f"its bits choose other steps than our Gray code does; in degrees it sends {changes}"
    return ""


def _in_the_bytes(frame: decoded_frame, ours: encoded_frame, family: str) -> Difference:
    """For a frame whose later stages are ours."""
    heard, expected = (np.unpackbits(np.frombuffer(x.payload, np.uint8)) for x in (frame, ours))
    if (bit := _first_unequal(heard, expected)) is None:
        return Difference("rs_codeword", "the data are right, and the parity bytes are not")
    if np.array_equal(heard, expected.reshape(-1, 8)[:, ::-1].ravel()):
        return Difference("payload_bits", "each byte is sent with its lowest bit first", bit)
    # Two runs of the scrambler's sequence add up to a third, which has its recurrence.
    added = heard[: len(expected)] ^ expected[: len(heard)]
    if len(added) > 16 and not np.any(added[7:] ^ added[3:-4] ^ added[:-7]):
        unscrambled = np.array_equal(added, expected ^ stages_of(ours, family)["payload_scrambled"])
        slip = "is not scrambled" if unscrambled else "is scrambled from another state"
        return Difference("payload_scrambled", f"the payload {slip}", bit)
    slip = f"byte {bit // 8} is {frame.payload[bit // 8]:02x}, not {ours.payload[bit // 8]:02x}"
    if len(frame.payload) != len(ours.payload):
        slip += f", and it has {len(frame.payload)} bytes, not {len(ours.payload)}"
    return Difference("payload_bits", slip, bit)


def _by_variants(
    found: tone_mask, mask: tone_mask, payload: bytes, options: dict[str, Any]
) -> Difference | None:
    names = [name for name in found.variants if name not in mask.variants]
    family, meanings = mask.plan.family, frame_variants(mask.plan)
    ours, theirs = (stages_of(encode_frame(x, payload, **options), family) for x in (mask, found))
    slip = "; ".join(meanings[name] for name in names)
    for stage in (name for name in ours if ours[name] != theirs[name]):
        ending = next((_STAGE_OF_A_SLIP[x] for x in names if x in _STAGE_OF_A_SLIP), None)
        if ending and stage.endswith("_interleaved"):
            return Difference(next(name for name in ours if name.endswith(ending)), slip)
        bit = None if stage.endswith("_phases") else _first_unequal(ours[stage], theirs[stage])
        return Difference(stage, slip, bit)
    return Difference("waveform", slip) if names else None


def _in_the_payload(
    frame: decoded_frame, ours: encoded_frame, steps: _Steps, heard: NDArray[Any], mask: tone_mask
) -> Difference:
    if len(heard) == len(steps.expected):
        rows = slice(steps.header_symbols, None)
        columns = steps.carries_data[-1]
        pair = heard[rows, columns], steps.expected[rows, columns]
        if pair[0].size and (slip := _slip_of_mapping(*pair, mask.plan.family)):
            return Difference(PAYLOAD_PHASES, slip)
    if frame.ok and frame.payload == ours.payload:
        return Difference(None)
    is_plain = frame.ok and (mask.plan.family == "g3" or not frame.header["fec"])
    if is_plain or is_a_codeword(frame, mask):
        return _in_the_bytes(frame, ours, mask.plan.family)
    return Difference(
        "payload_coded",
        "the payload is no codeword of ours, so this stage or a later one differs, or it is noise",
    )


def _of_an_unread(
    preamble: unread_preamble, mask: tone_mask, payload: bytes, options: dict[str, Any]
) -> Difference:
    ours = encode_frame(mask, payload, **options)
    steps = _Steps(mask, ours, options)
    place = steps.first_wrong(steps.heard(preamble.tones), np.pi)
    is_g3 = mask.plan.family == "g3"
    doubt = "; its fields could not be read, and were taken from the options"
    if not preamble.is_a_codeword:
        slip = "the header is no codeword of ours, so this stage or a later one differs"
        return Difference("fch_coded" if is_g3 else "header_coded", slip + doubt, **place)
    stage = "fch_scrambled" if is_g3 else "header_bits"
    bits = "".join(map(str, preamble.header_bits))
    slip = f"the header is coded as ours, but its check or its layout differs: it is {bits}"
    return Difference(
        stage, slip + doubt, _first_unequal(preamble.header_bits, ours.stages[stage]), **place
    )


def _of_a_frame(
    chosen: decoded_frame,
    frames: list[decoded_frame],
    found: tone_mask,
    mask: tone_mask,
    payload: bytes,
) -> Difference:
    """`found` has the variants that read it. The other frames with its steps lower the noise."""
    options = (
        options_of(chosen) | {"fch_variant": "scrambled"}
        if chosen.fch_variant
        else options_of(chosen)
    )
    ours = encode_frame(mask, payload, **options)
    steps = _Steps(mask, ours, options)
    own = steps.heard(chosen.tones)
    pooled = [own]
    for other in (x for x in frames if x is not chosen and x.header == chosen.header):
        heard = steps.heard(other.tones)
        has_its_payload = other.ok and chosen.ok and other.payload == chosen.payload
        if has_its_payload or _agreement(heard, own) > _ALIKE:
            pooled.append(heard)
        if len(pooled) == _MOST_POOLED_FRAMES:
            break
    mean = _unit(np.sum(pooled, axis=0))
    powers = np.mean(np.abs(by_symbol(chosen.tones, mask)) ** 2, axis=0)
    snr = 10 ** (chosen.snr_db / 10) * np.minimum(1, powers / powers.mean())
    pooled_snr = len(pooled) * snr**2 / (snr + _POOLING_LOSS)
    least_step = 2 * np.pi / len(np.unique(np.round(steps.expected[steps.carries_data], 3) + 0j))
    place = steps.first_wrong(mean, least_step, pooled_snr)
    difference = _by_variants(found, mask, payload, options)
    difference = difference or _in_the_payload(chosen, ours, steps, mean, mask)
    if difference.stage is None and place:
        stage = HEADER_PHASES if place["symbol"] < steps.header_symbols else PAYLOAD_PHASES
        difference = Difference(stage, "the frame still decodes, as its codes correct this")
    if difference.stage and not place:
        place = steps.first_wrong(mean, least_step)
    return replace(difference, **place)


def first_difference(
    recording: Recording,
    mask: tone_mask,
    payload: bytes,
    explanation: Explanation | None = None,
    **frame: Any,
) -> Difference:
    """Holds the recording's frame that is most like this payload's against the one that we make.

    The header's fields are the frame's own. If no header can be read, the keywords give them, as in
    encode_frame(). `explanation` is what explain() gives, if that is at hand.
    """
    found = (explanation or explain(recording, mask)).mask
    heard = hear(recording, found, keep_tones=True)
    frames = [each for each in heard.frames if each.delimiter.startswith("data")]
    if not frames and not heard.unread:
        raise ValueError(f"{recording.name} holds no data frame to compare, and no clear preamble")
    if not frames:
        return _of_an_unread(heard.unread[0], mask, payload, frame)

    def likeness(each: decoded_frame) -> tuple[int, int]:
        same_bytes = sum(a == b for a, b in zip(each.payload, payload, strict=False))
        is_its = 2 * same_bytes > len(payload)
        return same_bytes if is_its else 0, -abs(len(each.payload) - len(payload))

    ranked = sorted(frames, key=likeness, reverse=True)[:_MOST_POOLED_FRAMES]
    differences = [_of_a_frame(each, frames, found, mask, payload) for each in ranked]
    # A slip spoils the payload, so only the slip itself may tell which frame was meant.
    is_plain = likeness(ranked[0])[0] > 0
    telling = (x for x in differences if is_plain or not x.slip.startswith(_UNTELLING))
    return next(telling, differences[0])
