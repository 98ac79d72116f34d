# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's state machines on a wire of whole frames, with no signal and no flowgraph."""

import heapq
import itertools
import random
from collections import deque
from types import SimpleNamespace

from gnuradio import nbplc
from gnuradio.nbplc.mac.link.station import Station

RATE = 400e3
MASK = nbplc.tone_mask("g3-cenelec-a")


class End:
    """A station, its transmitter's queue, and all that it has reported, across restarts."""

    def __init__(self, wire, address, settings):
        self.wire, self.address, self.settings = wire, address, settings
        self.received, self.failed, self.reasons, self.warnings = [], [], [], []
        self.is_stalled = False
        self.restart()

    def restart(self):
        self.station = Station(
            self.wire.mask,
            RATE,
            self.address,
            deliver=self.received.append,
            give_up=self._give_up,
            warn=self.warnings.append,
            seed=self.wire.chance.getrandbits(32),
            **self.settings,
        )
        self.seconds, self.queue, self.heard, self.busy_until = 0.0, deque(), [], 0.0

    def _give_up(self, packets, reason):
        self.failed += [packet.data for packet in packets]
        self.reasons.append(reason)

    @property
    def counters(self):
        return self.station.counters

    def data_from(self, address):
        return [each.data for each in self.received if each.source == address]


class Wire:
    """Frames that overlap are all lost. `damages` says whether a frame's payload is lost too."""

    def __init__(self, count=2, *, seed=0, delay=0.2, mask=MASK, step=0.02, **settings):
        self.chance, self.mask, self.delay, self.step = random.Random(seed), mask, delay, step
        self.loss = self.duplicates = self.seconds = 0.0
        self.echoes, self.damages = True, lambda options: False
        self.tone_snr_db = [20.0] * len(mask.live)
        self.log = deque(maxlen=5000)
        self._on_the_way, self._order = [], itertools.count()
        self.ends = [End(self, address, settings) for address in range(1, count + 1)]

    def run(self, seconds, until=lambda: False):
        """Returns whether the condition came true."""
        end = self.seconds + seconds
        while self.seconds < end and not until():
            self.seconds += self.step
            while self._on_the_way and self._on_the_way[0][0] <= self.seconds:
                self._hand_over(heapq.heappop(self._on_the_way)[2])
            for each in self.ends:
                if not each.is_stalled:
                    self._step(each)
        return until()

    def is_idle(self):
        return not any(each.counters.queued for each in self.ends)

    def _step(self, end):
        end.seconds += self.step
        heard, end.heard = end.heard, []
        end.queue += end.station.step(round(end.seconds * RATE), heard, len(end.queue))
        while end.queue and end.busy_until < self.seconds + self.step:
            frame = end.queue.popleft()
            start = max(self.seconds, end.busy_until)
            end.busy_until = start + frame.seconds
            sent = SimpleNamespace(by=end, frame=frame, end=end.busy_until, has_collided=False)
            for other in itertools.islice(reversed(self.log), 4 * len(self.ends)):
                overlaps = other.end > start and other.end - other.frame.seconds < sent.end
                if other.by is not end and overlaps:
                    other.has_collided = sent.has_collided = True
            self.log.append(sent)
            self._send(sent, self.delay)
            while self.chance.random() < self.duplicates:
                self._send(sent, self.delay + self.chance.expovariate(0.3))

    def _send(self, sent, delay):
        heapq.heappush(self._on_the_way, (sent.end + delay, next(self._order), sent))

    def _hand_over(self, sent):
        for end in self.ends:
            is_deaf = end is sent.by and not self.echoes
            if sent.has_collided or is_deaf or self.chance.random() < self.loss:
                continue
            heard = SimpleNamespace(
                ok=not self.damages(sent.frame.options),
                delimiter=sent.frame.options.get("delimiter", "data"),
                payload=sent.frame.payload,
                start_sample=round(end.seconds * RATE),
                samples=round(sent.frame.seconds * RATE),
                tone_snr_db=self.tone_snr_db,
                snr_db=sum(self.tone_snr_db) / len(self.tone_snr_db),
            )
            end.heard.append(heard)
