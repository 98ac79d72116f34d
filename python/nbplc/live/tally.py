# SPDX-License-Identifier: GPL-3.0-or-later
"""What the intervals of a run add up to."""

from ..judging.diagnosis import overall_verdict
from ..report.documents import Document
from .reports import VERDICTS


class Tally:
    def __init__(self) -> None:
        self.counts = dict.fromkeys(VERDICTS, 0)
        self.gaps = 0
        self.doubted = False
        """Something was missed that no interval need show."""
        self._unsettled = self._forgiven = 0
        self._pass_headline = ""
        self._conditions: dict[str, Document] = {}

    def add(self, report: Document, settling: bool) -> None:
        verdict = report["verdict"]
        self.counts[verdict] += 1
        self.gaps += report["gaps"]
        # The detectors run on, so an interval that decides speaks for those in which they rose.
        if verdict != "inconclusive":
            self._forgiven += self._unsettled
        self._unsettled = self._unsettled + 1 if settling else 0
        if verdict == "pass":
            self._pass_headline = report["headline"]
        if verdict != "idle":
            self._conditions |= {each["id"]: each for each in report["conditions"]}

    def fields(self) -> Document:
        seen = [verdict for verdict in ("pass", "fail") if self.counts[verdict]]
        if self.doubted or not seen or self.counts["inconclusive"] > self._forgiven:
            seen.append("inconclusive")
        verdict = overall_verdict(seen)
        return {
            "verdict": verdict,
            "headline": self._pass_headline if verdict == "pass" else verdict.upper(),
            "conditions": list(self._conditions.values()),
            "intervals": dict(self.counts),
            "gaps": self.gaps,
        }
