# SPDX-License-Identifier: GPL-3.0-or-later
"""One modem's state machine. It is given the frames heard and the time, and gives frames to send.

listen -> a burst of data frames -> a poll -> await the status -> listen
"""

import random
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..._nbplc import decoded_frame, tone_mask
from .. import MacFrame, g3
from ..packets import BROADCAST, DEFAULT_PAN, DEFAULT_SNA, Packer, Unpacker, check_address
from .access import BURST_SECONDS, MOST_DELAY_SECONDS, Access
from .adaptation import Adviser
from .frame_sizes import ROBO, Coding, FrameSizes
from .messages import COUNTS, DATA_OVERHEAD, Data, Poll, Status, read_message
from .streams import LARGEST_PACKET, IncomingStream, OutgoingStream, Queued

DEFAULT_QUEUE_LENGTH = 1024
DEFAULT_TIMEOUT_SECONDS = 30.0
# G3 sends a frame six times, and a modem tries as often again for each sender that it may collide
# with. One that has tried less, on a busy line, goes on for this chosen number of timeouts.
_LEAST_TRIES, _TIMEOUTS_ON_A_BUSY_LINE = 6, 4
# Chosen: after so long a silence the line may have changed, or the other end been restarted, so a
# poll goes ahead of the data.
_STALE_SECONDS = 10.0
# Chosen: enough to keep a transmitter busy between two calls, and few to lose to a new mask.
_FRAMES_AHEAD = 4
# Chosen to bound the memory. A modem that was forgotten is treated as after a restart.
_MOST_PEERS = 256
# Chosen: more polls than can be on their way at once.
_POLLS_REMEMBERED = 16


class Frame(NamedTuple):
    """For the transmitter."""

    payload: bytes
    options: dict[str, Any]
    seconds: float


class Delivery(NamedTuple):
    data: bytes
    source: int
    destination: int


@dataclass
class Counters:
    sent: int = 0
    acknowledged: int = 0
    repeated: int = 0
    given_up: int = 0
    dropped: int = 0
    received: int = 0
    queued: int = 0
    unanswered: int = 0
    modulation: str = ROBO.modulation
    tone_map: int | None = None
    snr_db: float | None = None
    delay_seconds: float | None = None


@dataclass
class _Destination:
    address: int
    stream: OutgoingStream
    coding: Coding = ROBO
    must_poll: bool = True
    """No data goes out until a poll is answered."""
    failures: int = 0
    """Polls in a row without an answer."""
    tries: int = 0
    """Polls since anything arrived, or the stream began."""
    answered_at: float = 0
    progress_at: float = 0


@dataclass
class _Source:
    stream: IncomingStream
    adviser: Adviser
    frames_sent: int = 0
    frames_arrived: int = 0


@dataclass
class _Turn:
    to: _Destination | None
    """None for broadcasts."""
    seconds: float = 0
    segments: deque[Frame] = field(default_factory=deque)
    last: Frame | None = None
    """Once it has been handed over."""
    poll_sequence: int = 0
    end: float | None = None
    """Once the last frame has begun."""


class Station:
    """`deliver` gets each packet that arrives, `give_up` each that may not have, with the reason,
    and `warn` whatever else a user should know. Times are counted in samples."""

    def __init__(
        self,
        mask: tone_mask,
        sample_rate: float,
        address: int,
        *,
        deliver: Callable[[Delivery], None],
        give_up: Callable[[list[Queued], str], None],
        warn: Callable[[str], None],
        pan: int = DEFAULT_PAN,
        queue_length: int = DEFAULT_QUEUE_LENGTH,
        timeout_seconds: float = DEFAULT_TIMEOUT_SECONDS,
        seed: int | None = None,
    ) -> None:
        self._broadcasts_in = Unpacker(sample_rate, address, pan, DEFAULT_SNA, warn)
        self._pack_broadcast = Packer(address, BROADCAST, pan, DEFAULT_SNA)
        if address == BROADCAST:
            raise ValueError("0xffff means every modem, so it cannot be a modem's own address")
        if queue_length < 1:
            raise ValueError(f"the queue must hold at least 1 packet, not {queue_length}")
        if not timeout_seconds > 0:
            raise ValueError(f"the timeout must be over 0 s, not {timeout_seconds}")
        self.address, self._pan, self._rate = address, pan, sample_rate
        self._deliver, self._give_up, self._warn = deliver, give_up, warn
        self._queue_length, self._timeout = queue_length, timeout_seconds
        self.sizes, self._chance = FrameSizes(mask), random.Random(seed)
        self.fixed: Coding | None = None
        self.counters = Counters()
        self._access, self._reader = Access(address, self.sizes, self._chance), g3.G3Reader()
        self._destinations: dict[int, _Destination] = {}  # The next to be served is first.
        self._sources: dict[int, _Source] = {}
        self._broadcasts: deque[Queued] = deque()
        self._answers: deque[Frame] = deque()
        self._own_polls: deque[Poll] = deque(maxlen=_POLLS_REMEMBERED)
        self._unanswered: deque[_Turn] = deque(maxlen=_POLLS_REMEMBERED)
        self._turn: _Turn | None = None
        self._last_broadcast: _Turn | None = None
        self._was_broadcast, self._broadcast_at = False, 0.0
        self._now, self._sequence = 0.0, self._chance.randrange(256)

    def set_mask(self, mask: tone_mask) -> None:
        sizes = FrameSizes(mask)
        self._check_coding(self.fixed, sizes)
        self.sizes = self._access.sizes = sizes
        self._answers.clear()
        for each in self._destinations.values():
            each.coding, each.must_poll = ROBO, True
        for source in self._sources.values():
            source.adviser = Adviser(sizes)

    def set_coding(self, coding: Coding | None) -> None:
        """With None, it follows the other end's advice."""
        self._check_coding(coding, self.sizes)
        self.fixed = coding

    def check_destination(self, destination: int) -> None:
        check_address("destination", destination)
        if destination == self.address:
            raise ValueError(f"the destination {destination} is the modem's own address")

    def send(self, data: bytes, destination: int, note: Any = None) -> bool:
        """Queues a packet, and says whether there was room."""
        self.check_destination(destination)
        is_broadcast = destination == BROADCAST
        most = g3.MOST_PACKET_BYTES - g3.SHORT_HEADER_BYTES if is_broadcast else LARGEST_PACKET
        if len(data) > most:
            kind = "broadcast" if is_broadcast else "packet"
            raise ValueError(f"a {kind} has {most} bytes at most, not {len(data)}")
        if self.counters.queued >= self._queue_length:
            self.counters.dropped += 1
            return False
        self.counters.queued += 1
        packet = Queued(data, destination, self._now, note)
        if is_broadcast:
            self._broadcasts.append(packet)
            return True
        to = self._destination(destination)
        if not to.stream and self._now - to.answered_at > _STALE_SECONDS:
            to.must_poll = True
        to.stream.add(packet)
        return True

    def step(self, samples: int, heard: list[decoded_frame], waiting: int) -> list[Frame]:
        """Takes the count of samples so far, the new frames among them, and how many of its own
        frames the transmitter has yet to begin. Returns the frames to queue there."""
        self._now = samples / self._rate
        turn = self._turn
        if turn and turn.last and turn.end is None and not waiting:
            self._finish_sending(turn, self._now + turn.last.seconds)
        for frame in heard:
            self._hear(frame)
        self._check_timers()
        frames = list(self._answers)
        self._answers.clear()
        if not (self._turn or frames or waiting):
            self._begin_turn()
        self._access.note_time(self._now)
        while self._turn and not self._turn.last and waiting + len(frames) < _FRAMES_AHEAD:
            frames += self._continue_turn(self._turn)
        return frames

    @staticmethod
    def _check_coding(coding: Coding | None, sizes: FrameSizes) -> None:
        if coding and not sizes.is_usable(coding):
            sizes.room(coding)  # Raises with the encoder's own reason, if it has one.
            raise ValueError(f"the tone map leaves too few tones for {coding.modulation}")

    def _destination(self, address: int) -> _Destination:
        if address not in self._destinations:
            idle = [each.address for each in self._destinations.values() if not each.stream]
            if len(idle) >= _MOST_PEERS:
                del self._destinations[idle[0]]
            stream = OutgoingStream(self._chance.getrandbits(32))
            self._destinations[address] = _Destination(address, stream)
        return self._destinations[address]

    def _source(self, address: int) -> _Source:
        known = self._sources.pop(address, None)
        if len(self._sources) >= _MOST_PEERS:
            del self._sources[next(iter(self._sources))]
        self._sources[address] = known or _Source(IncomingStream(self._chance), Adviser(self.sizes))
        return self._sources[address]

    def _frame(self, to: int, payload: bytes, coding: Coding = ROBO, kind: str = "data") -> Frame:
        """`kind` is "data", "command" or "poll"."""
        self._sequence = (self._sequence + 1) % 256
        is_poll = kind == "poll"
        header = g3.short_header(
            "data" if is_poll else kind, self._sequence, self._pan, to, self.address, is_poll
        )
        return Frame(
            self.sizes.complete(coding, header + payload, tone_map_request=is_poll),
            coding.options | {"delimiter": "data-response" if is_poll else "data"},
            self.sizes.seconds(coding, len(payload)),
        )

    # Sending

    def _begin_turn(self) -> None:
        to = next((each for each in self._destinations.values() if each.stream), None)
        if self._broadcasts and not (to and self._was_broadcast):
            to = None
        elif to is None:
            return
        if self._access.may_send(self._now, to.failures if to else 0):
            self._turn, self._was_broadcast = _Turn(to), to is None
            if to:
                self._destinations[to.address] = self._destinations.pop(to.address)

    def _continue_turn(self, turn: _Turn) -> list[Frame]:
        if turn.to is None:
            return self._next_broadcast(turn)
        to, counters = turn.to, self.counters
        coding, stream, sent_before = self.fixed or to.coding, to.stream, to.stream.sent
        if not to.must_poll and turn.seconds < BURST_SECONDS:
            begun = stream.packets_sent
            if data := stream.next_data(self.sizes.room(coding) - DATA_OVERHEAD):
                counters.modulation, counters.tone_map = coding
                counters.repeated += data.offset < sent_before
                counters.sent += stream.packets_sent - begun
                frame = self._frame(to.address, data.packed(), coding)
                turn.seconds += frame.seconds
                return [frame]
        if turn.seconds:
            self._access.note_burst(self._now, self.address)
        delay, ticket = self._access.delay or 0, self._access.own_ticket(self._now)
        poll = Poll(stream.name, stream.sent, stream.frames, delay, ticket)
        self._own_polls.append(poll)
        turn.last = self._frame(to.address, poll.packed(), kind="poll")
        turn.poll_sequence, to.must_poll, to.tries = self._sequence, True, to.tries + 1
        return [turn.last]

    def _next_broadcast(self, turn: _Turn) -> list[Frame]:
        if not turn.segments:
            packet, coding = self._broadcasts.popleft(), self.fixed or ROBO
            try:
                payloads = self._pack_broadcast(packet.data, self.sizes.mask, coding.options)
            except ValueError as error:  # A narrow mask needs too many segments.
                self._lose([packet], str(error))
                self._turn = None
                return []
            for payload in payloads:
                seconds = self.sizes.seconds(coding, len(payload) - g3.SEGMENT_OVERHEAD)
                turn.segments.append(Frame(payload, coding.options, seconds))
            self.counters.queued -= 1
            self.counters.sent += 1
        frame = turn.segments.popleft()
        turn.seconds += frame.seconds
        if not turn.segments and (not self._broadcasts or turn.seconds >= BURST_SECONDS):
            turn.last = frame
        return [frame]

    def _finish_sending(self, turn: _Turn, end: float) -> None:
        turn.end = end
        self._access.note_own_frames(end, closes_exchange=False)
        if turn.to is None:
            self._access.note_burst(self._now, self.address)
            self._turn, self._last_broadcast, self._broadcast_at = None, turn, self._now

    def _check_timers(self) -> None:
        turn = self._turn
        if turn and turn.to and turn.end is not None:
            if self._now < turn.end + self._access.answer_seconds():
                return
            turn.to.failures += 1
            self._unanswered.append(turn)
            self.counters.unanswered += 1
            self._access.note_failure(self._now)
            self._turn = None
        if self._turn:
            return
        longest_wait = self._timeout * _TIMEOUTS_ON_A_BUSY_LINE
        too_busy = f"the line was too busy for {longest_wait:g} s"
        waiting = self._broadcasts
        if waiting and self._now - max(waiting[0].seconds, self._broadcast_at) > longest_wait:
            self._lose([waiting.popleft()], too_busy)
        least_tries = _LEAST_TRIES * (1 + self._access.other_senders)
        for to in self._destinations.values():
            timeout = self._timeout if to.tries >= least_tries else longest_wait
            if to.stream and self._now - max(to.progress_at, to.stream.oldest.seconds) > timeout:
                lost = to.stream.restart(self._chance.getrandbits(32))
                lost += to.stream.take_queued_before(self._now - self._timeout)
                to.must_poll = True
                unheard = f"nothing got through to modem {to.address} for {timeout:g} s"
                self._lose(lost, unheard if to.tries else too_busy)

    def _lose(self, packets: list[Queued], reason: str) -> None:
        if packets:
            self.counters.given_up += len(packets)
            self.counters.queued -= len(packets)
            self._give_up(packets, reason)

    # Hearing

    def _addresses(self, mac: MacFrame) -> tuple[int, int] | None:
        """Its source and destination, if it is a plain frame of this network."""
        addresses = mac.source or "", mac.destination or "", mac.fields.get("pan") or ""
        if not mac.ok or mac.fields["secured"] or not all(x.startswith("0x") for x in addresses):
            return None
        source, destination, pan = (int(each, 16) for each in addresses)
        return (source, destination) if pan == self._pan else None

    def _hear(self, frame: decoded_frame) -> None:
        if not (frame.ok and frame.delimiter.startswith("data")):
            self._access.hear(self._now, frame.delimiter)
            return
        mac = self._reader.read(frame.payload, self._now)
        addresses = self._addresses(mac)
        message = (
            read_message(mac.type or "", mac.payload or b"", self.sizes) if addresses else None
        )
        if not addresses or not (message or addresses[1] == BROADCAST):
            self._access.hear_foreign(self._now)
            return
        self._access.hear(self._now, frame.delimiter)
        source, destination = addresses
        if destination == BROADCAST:
            self._hear_broadcast(frame, source)
            return
        if isinstance(message, Poll):
            self._access.note_poll(self._now, source, message.ticket, message.delay_seconds)
            if source == self.address and all(x.stream != message.stream for x in self._own_polls):
                self._warn(f"another modem on this line has the address {source} too")
        elif isinstance(message, Data) and source != self.address:
            self._access.note_burst(self._now, source)
        elif isinstance(message, Status):
            self._access.hear_status(self._now)
        if destination != self.address or source == self.address:
            return
        if isinstance(message, Data):
            self._hear_data(message, source)
        elif isinstance(message, Poll):
            self._answer(message, source, frame, mac.fields)
        elif isinstance(message, Status):
            self._hear_status(message, source, frame.samples / self._rate)

    def _hear_broadcast(self, frame: decoded_frame, source: int) -> None:
        self._access.note_burst(self._now, source)
        if source != self.address:
            if packet := self._broadcasts_in.read(frame, self.sizes.mask):
                self._hand_out(Delivery(packet.data, source, BROADCAST))
        elif (own := self._last_broadcast) and own.last and own.last.payload == frame.payload:
            self._last_broadcast = None
            self._note_delay(self._now - (own.end or self._now))

    def _hear_data(self, data: Data, address: int) -> None:
        source = self._source(address)
        if source.stream.accepts(data.stream):
            source.frames_arrived += 1
            for packet in source.stream.take(data.offset, data.data):
                self._hand_out(Delivery(packet, address, self.address))

    def _hand_out(self, delivery: Delivery) -> None:
        self.counters.received += 1
        self._deliver(delivery)

    def _answer(self, poll: Poll, address: int, frame: decoded_frame, mac: dict[str, Any]) -> None:
        source = self._source(address)
        stream = source.stream
        is_known = stream.accepts(poll.stream)
        sent = (poll.frames - source.frames_sent) % COUNTS if is_known else 0
        coding = source.adviser.advise(frame.tone_snr_db, sent, source.frames_arrived)
        source.frames_sent, source.frames_arrived = poll.frames if is_known else 0, 0
        new_stream = None if is_known else stream.offer_in_place_of(poll.stream)
        status = Status(
            coding,
            frame.snr_db,
            mac["sequence"],
            poll.stream,
            new_stream,
            stream.offset,
            tuple(stream.spans) if is_known else (),
        )
        packed = status.packed(self.sizes, self.sizes.room(ROBO))
        is_whole = stream.is_whole_up_to(poll.offset) if is_known else not poll.offset
        ack = {"delimiter": "ack" if is_whole else "nack", "fcs": mac["fcs"]}
        self._answers.append(self._frame(address, packed, kind="command"))
        self._answers.append(Frame(b"", ack, self.sizes.ack_seconds))
        end = self._now + sum(each.seconds for each in self._answers)
        self._access.note_own_frames(end, closes_exchange=True)
        self.counters.snr_db = frame.snr_db
        if self._access.delay is None:
            self.counters.delay_seconds = poll.delay_seconds or None

    def _hear_status(self, status: Status, address: int, status_seconds: float) -> None:
        turn, to = self._turn, self._destinations.get(address)
        if to is None or status.stream != to.stream.name:
            return
        if not (
            turn and turn.last and turn.to is to and turn.poll_sequence == status.poll_sequence
        ):
            for late in self._unanswered:
                if late.to is to and late.poll_sequence == status.poll_sequence and late.end:
                    self._note_delay((self._now - late.end - status_seconds) / 2)
            return
        self._unanswered.clear()
        if turn.end is None:
            self._finish_sending(turn, self._now)
        else:
            self._note_delay((self._now - turn.end - status_seconds) / 2)
        self._turn, self.counters.snr_db = None, status.snr_db
        to.coding = status.coding if self.sizes.is_usable(status.coding) else ROBO
        to.must_poll, to.failures, to.answered_at = False, 0, self._now
        if status.new_stream is not None:
            to.tries = 0  # Or packets that waited through an outage would end this stream too.
            self._lose(to.stream.restart(status.new_stream), f"modem {address} was restarted")
            return
        confirmed = to.stream.confirmed
        arrived = to.stream.confirm(status.offset, status.spans)
        self.counters.acknowledged += len(arrived)
        self.counters.queued -= len(arrived)
        if to.stream.confirmed > confirmed:
            to.progress_at, to.tries = self._now, 0

    def _note_delay(self, seconds: float) -> None:
        if seconds > MOST_DELAY_SECONDS:
            self._warn(
                f"an answer came too late: the delay must be under {MOST_DELAY_SECONDS:g} s each "
                "way, GNU Radio's buffers included"
            )
        self._access.note_delay(seconds)
        self.counters.delay_seconds = self._access.delay
