# SPDX-License-Identifier: GPL-3.0-or-later
"""What a decoded frame shows of the way in which its sender made it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._nbplc import decoded_frame, encode_frame, encoded_frame, heard_tones, tone_mask

PHASES_PER_TURN = 16
SEEN_VARIANTS = (
    "fch-unscrambled",
    "fch-crc-in-order",
    "pilots-restart",
    "sine-chirp",
    "chirp-unboosted",
)
"""Frames decode with or without these, so they are found by looking."""
_PRIME_HEADER_BYTES, _PRIME_HEADER_SYMBOLS = 7, 2
# Half of the boost that we assume.
_UNBOOSTED_GAIN = 10 ** (-2 / 20)
# Of the mean agreement of so many signs or phases, from -1 to 1: chance seldom reaches it.
_CLEAR_AGREEMENT, _FEWEST_PILOTS = 0.8, 8


def options_of(frame: decoded_frame) -> dict[str, Any]:
    """The keywords with which encode_frame() makes such a frame."""
    if "fec" in frame.header:
        return {"modulation": frame.modulation, "fec": bool(frame.header["fec"])}
    fields = {name: value for name, value in frame.header.items() if name != "fl"}
    return fields | {
        "modulation": frame.modulation,
        "delimiter": frame.delimiter,
        "fch_variant": frame.fch_variant,
    }


def coded_bits(frame: decoded_frame, mask: tone_mask) -> int:
    """About how many bits the convolutional code made of its payload."""
    if mask.plan.family == "g3":
        return 2 * 8 * len(frame.payload)
    return 2 * 8 * (len(frame.payload) - _PRIME_HEADER_BYTES) * frame.header["fec"]


def phasors(phases: Any) -> NDArray[Any]:
    return np.exp(2j * np.pi / PHASES_PER_TURN * np.array(phases))


def by_symbol(tones: heard_tones, mask: tone_mask) -> NDArray[Any]:
    return tones.values.reshape(-1, len(mask.live))


def _made_again(frame: decoded_frame, mask: tone_mask) -> encoded_frame:
    return encode_frame(mask, frame.payload, **options_of(frame))


def _pilots_fit(frames: list[decoded_frame], mask: tone_mask) -> bool:
    """By the changes of PRIME's payload pilot from symbol to symbol, which no line makes."""
    signs: list[float] = []
    for frame in frames:
        sent = phasors([row[0] for row in _made_again(frame, mask).payload_phases])
        left = by_symbol(frame.tones, mask)[_PRIME_HEADER_SYMBOLS:, 0] * sent
        signs += np.sign((left[1:] * left[:-1].conj()).real).tolist()
    return len(signs) >= _FEWEST_PILOTS and float(np.mean(signs)) > _CLEAR_AGREEMENT


def _header_fit(frame: decoded_frame, mask: tone_mask) -> float:
    """Up to 1, if PRIME's header is this mask's: what is left of it is then the line's own turn."""
    sent = phasors(_made_again(frame, mask).header_phases)
    left = by_symbol(frame.tones, mask)[:_PRIME_HEADER_SYMBOLS] * sent.conj()
    turns = left[:, 1:] * left[:, :-1].conj()
    return float(np.abs(turns.sum()) / np.abs(turns).sum())


def skips_pilots(frames: list[decoded_frame], mask: tone_mask) -> bool:
    """PRIME's code mostly corrects the few bits that this turns, so such frames may decode."""
    if mask.plan.family != "prime":
        return False
    skipping = mask.with_variants([*mask.variants, "pilots-skipped"])
    fits = [(_header_fit(x, skipping), _header_fit(x, mask)) for x in frames if x.ok]
    return 2 * sum(theirs > max(ours, _CLEAR_AGREEMENT) for theirs, ours in fits) > len(fits)


def variants_seen(frames: list[decoded_frame], mask: tone_mask) -> list[str]:
    """Those of SEEN_VARIANTS that most of the good frames show. The frames need their tones."""
    good = [frame for frame in frames if frame.ok]

    def most(shows: Any) -> bool:
        return 2 * sum(map(shows, good)) > len(good)

    if mask.plan.family == "g3":
        shown = {
            "fch-unscrambled": most(lambda frame: "unscrambled" in frame.fch_variant),
            "fch-crc-in-order": most(lambda frame: "in-order" in frame.fch_variant),
        }
    else:
        good = [frame for frame in good if _header_fit(frame, mask) > _CLEAR_AGREEMENT]
        restarting = mask.with_variants([*mask.variants, "pilots-restart"])
        shown = {
            "pilots-restart": _pilots_fit(good, restarting) and not _pilots_fit(good, mask),
            "sine-chirp": most(lambda x: (x.tones.chirp_gain**2).real < 0),
            "chirp-unboosted": most(lambda x: abs(x.tones.chirp_gain) < _UNBOOSTED_GAIN),
        }
    return [name for name, is_shown in shown.items() if is_shown]


def other_syncp_phases(frames: list[decoded_frame], mask: tone_mask) -> list[int] | None:
    """A table of G3's preamble that is not ours. It shows only through a line of even delay, which
    leaves every tone a whole number of steps from our table."""
    good = [frame for frame in frames if frame.ok]
    if mask.plan.family != "g3" or not good or mask.notched:
        return None
    best = max(good, key=lambda frame: frame.snr_db)
    steps = np.angle(best.tones.channel) * PHASES_PER_TURN / (2 * np.pi)
    # What is left of whole steps turns evenly with the tone, by the line's delay.
    fits = np.fft.fft(np.exp(2j * np.pi * steps), 64 * len(steps)) / len(steps)
    place = int(np.abs(fits).argmax())
    if abs(fits[place]) < _CLEAR_AGREEMENT:
        return None
    tones = np.arange(len(steps))
    whole = np.round(steps - place / len(fits) * tones - np.angle(fits[place]) / (2 * np.pi))
    delay = np.bincount(np.diff(whole).astype(int) % PHASES_PER_TURN).argmax()
    differences = (whole - whole[0] - delay * tones).astype(int) % PHASES_PER_TURN
    ours = encode_frame(mask.with_variants([]), b"", delimiter="ack").preamble_phases
    return ((ours + differences) % PHASES_PER_TURN).tolist() if differences.any() else None
