# SPDX-License-Identifier: GPL-3.0-or-later
"""A set of moments, such as those in which a line was watched."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable


class Spans:
    """Spans that overlap or touch are joined."""

    def __init__(self, spans: Iterable[tuple[float, float]]) -> None:
        self.starts: list[float] = []
        self.stops: list[float] = []
        for start, stop in sorted(spans):
            if self.stops and start <= self.stops[-1]:
                self.stops[-1] = max(self.stops[-1], stop)
            elif start < stop:
                self.starts.append(start)
                self.stops.append(stop)

    def within(self, start: float, stop: float) -> "Spans":
        places = range(bisect_right(self.stops, start), bisect_left(self.starts, stop))
        return Spans((max(self.starts[n], start), min(self.stops[n], stop)) for n in places)

    @property
    def seconds(self) -> float:
        return round(sum(b - a for a, b in zip(self.starts, self.stops, strict=True)), 3)

    def unbroken_until(self, time: float) -> float:
        """The end of the span that holds this time, or else that time."""
        place = bisect_right(self.starts, time) - 1
        return max(time, self.stops[place]) if place >= 0 else time
