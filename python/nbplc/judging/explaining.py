# SPDX-License-Identifier: GPL-3.0-or-later
"""Why frames do not decode: tries the variants of their plan, singly and in pairs."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import combinations

import numpy as np

from .._nbplc import decoded_frame, frame_variants, tone_mask
from ..files import Recording
from ..files.recording import chunks_of
from ..flowgraph import Progress
from ..mac import MacFrame, read_mac
from .measuring import Heard, hear
from .sent_frames import SEEN_VARIANTS, coded_bits, other_syncp_phases, skips_pilots, variants_seen

# Holds several of the longest frames, which take up to 0.35 s each with a notch.
_EXCERPT_SECONDS = 1.5
_LONGEST_FRAME_SECONDS = 0.4
# Chosen: enough that a few frames which noise has spoiled do not outvote the rest.
_MOST_TRIED_FAILURES = 6
# Room for the receiver's filters, and for a radio's search, before the first preamble.
_LEAD_SECONDS = 0.03
# Two frames that start closer than this are the same one: no preamble is shorter.
_SAME_FRAME_SECONDS = 1e-3
# The Viterbi decoder changes about 13 % of bits that are no codeword, and 3 % of D8PSK's at 15 dB.
MOST_CORRECTED_SHARE = 0.08


class _Proof(IntEnum):
    HEADER = 1
    """Only its header holds."""
    UNCHECKED = 2
    """It has no payload, or one without any code."""
    CODE = 3
    """Its payload is a codeword."""
    MAC = 4


@dataclass(frozen=True)
class Explanation:
    """What explain() gives.

    variants: The names of those that the frames have, beyond the mask's own. frame_variants() says
        what each means.
    mask: Sends and receives such frames.
    frames: As decode() gives them with that mask.
    unread_preambles: How many clear preambles had a header that failed before.
    still_unread: How many have one with that mask.
    tried: How many variants and pairs of them were tried.
    syncp_phases: G3's preamble in units of pi/8, if it plainly is not ours. A delay on the line
        hides in it.
    lost_frames: How many frames decode without the variants, and not with them.
    """

    variants: list[str]
    mask: tone_mask
    frames: list[decoded_frame]
    unread_preambles: int
    still_unread: int
    tried: int
    syncp_phases: list[int] | None = None
    lost_frames: int = 0


def is_a_codeword(frame: decoded_frame, mask: tone_mask) -> bool:
    """Whether the payload's bits were made by our convolutional code, scrambler and interleaver."""
    bits = coded_bits(frame, mask)
    return bits > 0 and frame.corrected_bits < MOST_CORRECTED_SHARE * bits


def _proof(frame: decoded_frame, mac: MacFrame | None, mask: tone_mask) -> _Proof:
    if not frame.ok:
        return _Proof.HEADER
    if mac and mac.ok:
        return _Proof.MAC
    if not coded_bits(frame, mask):
        return _Proof.UNCHECKED
    return _Proof.CODE if mask.plan.family == "g3" or is_a_codeword(frame, mask) else _Proof.HEADER


class _Trials:
    """Decodes one excerpt again and again, and weighs each result against the first."""

    def __init__(self, excerpt: Recording, mask: tone_mask, sna: bytes | None) -> None:
        self._excerpt, self._mask, self._sna = excerpt, mask, sna
        heard = hear(excerpt, mask)
        self._before = self._proofs(heard, mask)
        failing = [start for start, proof in self._before.items() if proof == _Proof.HEADER]
        self.failures = len(failing) + len(heard.unread)
        self.is_all_proved = not self.failures and set(self._before.values()) == {_Proof.MAC}
        self.has_frames, self.count = bool(self._before), 0

    def _proofs(self, heard: Heard, mask: tone_mask) -> dict[int, _Proof]:
        macs = read_mac(heard.frames, mask, self._excerpt.sample_rate_hz, self._sna)
        pairs = zip(heard.frames, macs, strict=True)
        return {frame.start_sample: _proof(frame, mac, mask) for frame, mac in pairs}

    def gain(self, names: Sequence[str]) -> tuple[int, int]:
        """How many frames these variants mend and how well, or zeros if chance could do that."""
        mask = self._mask.with_variants([*self._mask.variants, *names])
        self.count += 1
        reach = _SAME_FRAME_SECONDS * self._excerpt.sample_rate_hz
        mended = []
        for start, proof in self._proofs(hear(self._excerpt, mask), mask).items():
            before = [each for at, each in self._before.items() if abs(at - start) < reach]
            if proof > max([_Proof.HEADER, *before]):
                mended.append(proof)
        # A header's short check holds by chance now and then, in so many trials.
        is_strong = len(mended) > 1 or max(mended, default=0) >= _Proof.CODE
        is_most = 2 * len(mended) >= self.failures
        return (len(mended), sum(mended)) if is_strong and is_most else (0, 0)


def _excerpt(recording: Recording, spans: list[tuple[int, int]]) -> Recording:
    """The samples within any of these spans, joined."""
    kept, position = [], 0
    for chunk in recording.source():
        is_wanted = np.zeros(len(chunk), bool)
        for first, end in spans:
            is_wanted[max(0, first - position) : max(0, end - position)] = True
        kept.append(chunk[is_wanted])
        if (position := position + len(chunk)) >= max(end for _, end in spans):
            break
    values = np.concatenate(kept)
    return replace(recording, samples=len(values), source=chunks_of(values), gaps=[])


def _spans_of_interest(
    recording: Recording, heard: Heard, mask: tone_mask
) -> list[tuple[int, int]]:
    """Frames that fail, from all over the recording. Else its first frames, or its loudest part."""
    lead, longest, excerpt = (
        round(seconds * recording.sample_rate_hz)
        for seconds in (_LEAD_SECONDS, _LONGEST_FRAME_SECONDS, _EXCERPT_SECONDS)
    )
    unread = [each.start_sample for each in heard.unread]
    failing = [x.start_sample for x in heard.frames if _proof(x, None, mask) == _Proof.HEADER]
    starts = unread + [frame.start_sample for frame in heard.frames]
    if failures := sorted(unread + failing):
        spans = []
        for group in np.array_split(failures, min(len(failures), _MOST_TRIED_FAILURES)):
            start = int(group[len(group) // 2])
            # The next frame would be cut short, and so count as one that nothing mends.
            end = min([start + longest, *(each for each in starts if each > start)])
            spans.append((start - lead, end))
        return spans
    if starts:
        first = min(starts) - lead
    else:
        sizes, powers = np.array([(len(x), np.var(x)) for x in recording.chunks()]).T
        loudest_middle = sizes[: powers.argmax()].sum() + sizes[powers.argmax()] / 2
        first = max(0, round(loudest_middle - excerpt / 2))
    return [(first, first + excerpt)]


def _count_lost(before: Heard, after: Heard, mask: tone_mask, rate: float) -> int:
    kept = np.array([frame.start_sample for frame in after.frames if frame.ok])
    good = [x.start_sample for x in before.frames if _proof(x, None, mask) > _Proof.HEADER]
    return sum(not np.any(np.abs(kept - start) < _SAME_FRAME_SECONDS * rate) for start in good)


def _candidates(mask: tone_mask, is_complex: bool, size: int) -> Iterator[tuple[str, ...]]:
    """A receiver needs no word of the variants that it can see for itself."""
    unneeded = {*mask.variants, *SEEN_VARIANTS, *([] if is_complex else ["swapped-iq"])}
    names = [name for name in frame_variants(mask.plan) if name not in unneeded]
    for each in combinations(names, size):
        with suppress(ValueError):  # Two numbers for one thing contradict each other.
            mask.with_variants([*mask.variants, *each])
            yield each


def explain(
    recording: Recording,
    mask: tone_mask,
    sna: bytes | None = None,
    *,
    progress: Progress | None = None,
) -> Explanation:
    """Finds the variants of the mask's plan under which a recording's frames decode.

    It tries each and each pair on up to six of the frames that fail. `sna` is as in read_mac().
    """
    if mask.plan.family == "ghnem":
        raise ValueError(f"{mask.plan.name} is our own test signal, which has nothing to explain")
    heard = first = hear(recording, mask, progress=progress)
    excerpt = _excerpt(recording, _spans_of_interest(recording, first, mask))
    trials = _Trials(excerpt, mask, sna)
    best: tuple[str, ...] = ()
    most = (0, 0)
    # Frames that hold but for the MAC's check mostly are no MAC frames, so they get no pairs.
    is_failing = trials.failures or not trials.has_frames
    for size in (1, 2) if is_failing else () if trials.is_all_proved else (1,):
        for names in _candidates(mask, bool(recording.iq), size):
            if (gain := trials.gain(names)) > most:
                best, most = names, gain
    found = mask.with_variants([*mask.variants, *best])
    seen = hear(excerpt, found, keep_tones=True).frames
    if skips_pilots(seen, found):
        best = (*best, "pilots-skipped")
        found = mask.with_variants([*mask.variants, *best])
        seen = hear(excerpt, found, keep_tones=True).frames
    found = found.with_variants([*found.variants, *variants_seen(seen, found)])
    if best:
        heard = hear(recording, found)
    return Explanation(
        [name for name in found.variants if name not in mask.variants],
        found,
        heard.frames,
        len(first.unread),
        len(heard.unread),
        trials.count,
        other_syncp_phases(seen, found),
        _count_lost(first, heard, mask, recording.sample_rate_hz) if best else 0,
    )
