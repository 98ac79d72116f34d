# SPDX-License-Identifier: GPL-3.0-or-later
"""What the intervals of a run add up to."""

from collections import Counter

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
        self._conditions: dict[str, str] = {}
        """The latest text of each id."""
        self._changing: set[str] = set()
        self._intervals_with: Counter[str] = Counter()
        self._seconds = self._signal_seconds = 0.0

    def add(self, report: Document, settling: bool, seconds: float) -> None:
        verdict = report["verdict"]
        self.counts[verdict] += 1
        self.gaps += report["gaps"]
        # The detectors run on, so an interval that decides speaks for those in which they rose.
        if verdict != "inconclusive":
            self._forgiven += self._unsettled
        self._unsettled = self._unsettled + 1 if settling else 0
        if verdict == "pass":
            self._pass_headline = report["headline"]
        if report["rules"]:
            self._seconds += seconds
            self._signal_seconds += seconds * (report["duty"] or 0)
        if verdict != "idle":
            for name, text in {each["id"]: each["text"] for each in report["conditions"]}.items():
                self._intervals_with[name] += 1
                if self._conditions.setdefault(name, text) != text:
                    self._changing.add(name)
                self._conditions[name] = text

    def _over_the_run(self, name: str) -> str:
        """An interval's figures are not the run's."""
        if name == "low-duty":
            return (
                f"Frames took {100 * self._signal_seconds / self._seconds:.2g} % of the time that "
                "was watched. They were judged as recorded, and would read higher back to back."
            )
        if name in self._changing:
            return (
                f"In the last of {self._intervals_with[name]} intervals: {self._conditions[name]}"
            )
        return self._conditions[name]

    def fields(self) -> Document:
        seen = [verdict for verdict in ("pass", "fail") if self.counts[verdict]]
        if self.doubted or not seen or self.counts["inconclusive"] > self._forgiven:
            seen.append("inconclusive")
        verdict = overall_verdict(seen)
        return {
            "verdict": verdict,
            "headline": self._pass_headline if verdict == "pass" else verdict.upper(),
            "conditions": [
                {"id": name, "text": self._over_the_run(name)} for name in self._conditions
            ],
            "intervals": dict(self.counts),
            "gaps": self.gaps,
        }
