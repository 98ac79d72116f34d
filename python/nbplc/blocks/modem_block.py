# SPDX-License-Identifier: GPL-3.0-or-later
"""PLC Modem: the frame transmitter and receiver, with the link's state machine between them."""

import threading
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._nbplc import frame_receiver, frame_transmitter, largest_payload, tone_mask
from ..flowgraph import forward_ports
from ..mac.link.frame_sizes import Coding, FrameSizes
from ..mac.link.station import DEFAULT_QUEUE_LENGTH, DEFAULT_TIMEOUT_SECONDS, Delivery, Station
from ..mac.link.streams import Queued
from ..mac.packets import DEFAULT_PAN
from .modem_capture import ModemCapture

COUNTER_PORTS = ("sent", "repeated", "given_up", "modulation", "snr_db", "delay_seconds")
_INPUTS = ("to_send", "control")
_OUTPUTS = ("received", "failed", "counters", *COUNTER_PORTS)
# Chosen: short against a frame, and long enough for Python to cost little.
_STEP_SECONDS = 0.01
# Chosen: as often as a display can be read, and as seldom as a log can bear the same line.
_REPORT_SECONDS, _WARNING_SECONDS = 0.5, 10.0

ToneMap = int | Sequence[int] | None


def _pdu(metadata: Any, data: bytes) -> Any:
    return pmt.cons(metadata, pmt.init_u8vector(len(data), list(data)))


def _as_bits(tone_map: ToneMap) -> int | None:
    """From the forms that a frame_transmitter takes: bits, groups, or a switch for each group."""
    if tone_map is None or isinstance(tone_map, int):
        return tone_map
    groups = [int(each) for each in tone_map]
    if len(groups) > 2 and max(groups) <= 1:
        groups = [group for group, is_on in enumerate(groups) if is_on]
    return sum(1 << group for group in set(groups))


class _FrameGate:
    """The transmitter's packer. It holds back a frame that was cut for the mask before and no
    longer fits, whose bytes the station will send again."""

    def __init__(self) -> None:
        self.held_back = 0

    def __call__(self, payload: bytes, mask: tone_mask, frame: dict[str, Any]) -> list[bytes]:
        if mask.plan.family == "g3" and len(payload) <= largest_payload(mask, **frame):
            return [payload]
        self.held_back += 1
        return []


class _Link(gr.sync_block):
    """Counts the input's samples, and steps the station by them."""

    def __init__(
        self,
        transmitter: frame_transmitter,
        receiver: frame_receiver,
        address: int,
        destination: int,
        wireshark: str | Path | None,
        **settings: Any,
    ) -> None:
        super().__init__("modem", [np.float32], None)
        self._transmitter, self._receiver = transmitter, receiver
        self._rate, self._log = transmitter.sample_rate(), gr.logger(f"modem {address}")
        self._samples = self._now = self._next_step = self._next_report = self._frames_queued = 0
        self._warned_at: dict[str, int] = {}
        self.guard = threading.RLock()
        mask = transmitter.mask()
        self.station = Station(
            mask,
            self._rate,
            address,
            deliver=self._deliver,
            give_up=self._give_up,
            warn=self._warn,
            **settings,
        )
        self.station.check_destination(destination)
        self.destination = destination
        self._capture = (
            ModemCapture(Path(wireshark), mask.plan, address, self._log.warn) if wireshark else None
        )
        for port in _INPUTS:
            self.message_port_register_in(pmt.intern(port))
        for port in _OUTPUTS:
            self.message_port_register_out(pmt.intern(port))
        self.set_msg_handler(pmt.intern("to_send"), self._take_pdu)
        self.set_msg_handler(pmt.intern("control"), self._take_control)
        self._gate = _FrameGate()
        transmitter.set_packer(self._gate)

    def send(self, data: bytes, destination: int | None, metadata: Any) -> bool:
        with self.guard:
            to = self.destination if destination is None else destination
            if self.station.send(data, to, metadata):
                return True
            self._warn("the queue is full, so new packets are dropped")
            return False

    def counters(self) -> dict[str, Any]:
        with self.guard:
            return asdict(self.station.counters)

    def set_mask(self, mask: tone_mask) -> None:
        with self.guard:
            before = self.station.sizes.mask
            if mask.same_as(before):
                return
            self.station.set_mask(mask)
            try:
                self._transmitter.set_mask(mask)
                self._receiver.set_mask(mask)
            except ValueError:
                self.station.set_mask(before)
                self._transmitter.set_mask(before)
                raise

    def set_coding(self, modulation: str | None, tone_map: ToneMap) -> None:
        if modulation is None or modulation == "auto":
            if tone_map is not None:
                raise ValueError("a fixed tone map needs a fixed modulation")
            coding = None
        else:
            largest_payload(self.station.sizes.mask, modulation=modulation, tone_map=tone_map)
            coding = Coding(modulation, _as_bits(tone_map))
        with self.guard:
            self.station.set_coding(coding)

    def work(self, input_items: list[Any], _: list[Any]) -> int:
        count = len(input_items[0])
        self._samples += count
        if self._samples < self._next_step:
            return count
        self._next_step = self._samples + round(_STEP_SECONDS * self._rate)
        # A receiver that lags has not yet given its frames, and no timer may run out for that.
        lag = max(self.nitems_read(0) + count - self._receiver.nitems_read(0), 0)
        with self.guard:
            self._now = max(self._now, self._samples - lag)
            self._follow_transmitters_mask()
            self._step()
        if self._now >= self._next_report:
            self._next_report = self._now + round(_REPORT_SECONDS * self._rate)
            self._report()
        return count

    def _step(self) -> None:
        heard, seconds = self._receiver.take_frames(), self._now / self._rate
        self._receiver.take_unread()  # They would pile up otherwise.
        begun = self._transmitter.frames_sent() + self._transmitter.refused() + self._gate.held_back
        frames = self.station.step(self._now, heard, self._frames_queued - begun)
        for frame in frames:
            try:
                self._frames_queued += self._transmitter.send(frame.payload, **frame.options)
            except ValueError as error:  # A control message has just changed the mask.
                self._warn(f"a frame could not be sent: {error}")
        if self._capture:
            for each in heard:
                self._capture.write(each.payload if each.ok else b"", seconds, each.snr_db)
            for frame in frames:
                self._capture.write(frame.payload, seconds)

    def _follow_transmitters_mask(self) -> None:
        try:
            self.set_mask(self._transmitter.mask())
        except ValueError as error:
            self._transmitter.set_mask(self.station.sizes.mask)
            self._log.error(f"the mask stays as it was: {error}")

    def _take_control(self, message: Any) -> None:
        """The transmitter reads the mask and the level, and the station follows it."""
        if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
            message = pmt.dict_add(pmt.make_dict(), pmt.car(message), pmt.cdr(message))
        keys = [pmt.intern("modulation"), pmt.intern("tone_map")]
        if pmt.is_dict(message) and any(pmt.dict_has_key(message, key) for key in keys):
            modulation, tone_map = (
                pmt.to_python(pmt.dict_ref(message, key, pmt.PMT_NIL)) for key in keys
            )
            fixed = self.station.fixed
            try:
                self.set_coding(modulation or (fixed.modulation if fixed else None), tone_map)
            except (ValueError, TypeError) as error:
                self._log.error(f"the modulation stays as it was: {error}")
            for key in keys:
                message = pmt.dict_delete(message, key)
        self._transmitter._post(pmt.intern("control"), message)

    def _take_pdu(self, message: Any) -> None:
        if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
            self._log.error("PDU refused: a PDU is a pair of metadata and a vector of bytes")
            return
        metadata = pmt.car(message) if pmt.is_dict(pmt.car(message)) else pmt.make_dict()
        data = bytes(pmt.u8vector_elements(pmt.cdr(message)))
        destination = pmt.to_python(pmt.dict_ref(metadata, pmt.intern("send_to"), pmt.PMT_NIL))
        try:
            if not self.send(data, destination, metadata):
                self._fail(data, metadata, "the queue is full")
        except ValueError as error:
            self._log.error(f"PDU refused: {error}")
            with self.guard:
                self.station.counters.dropped += 1
            self._fail(data, metadata, str(error))

    def _publish(self, port: str, message: Any) -> None:
        self.message_port_pub(pmt.intern(port), message)

    def _deliver(self, packet: Delivery) -> None:
        addresses = {"source": packet.source, "destination": packet.destination}
        self._publish("received", _pdu(pmt.to_pmt(addresses), packet.data))

    def _give_up(self, packets: list[Queued], reason: str) -> None:
        self._warn(f"packets are given up, since {reason}")
        for packet in packets:
            self._fail(packet.data, packet.note, reason)

    def _fail(self, data: bytes, metadata: Any, reason: str) -> None:
        metadata = pmt.dict_add(metadata, pmt.intern("reason"), pmt.intern(reason))
        self._publish("failed", _pdu(metadata, data))

    def _warn(self, text: str) -> None:
        since = self._now - _WARNING_SECONDS * self._rate
        self._warned_at = {each: at for each, at in self._warned_at.items() if at > since}
        if text not in self._warned_at:
            self._warned_at[text] = self._now
            self._log.warn(text)

    def _report(self) -> None:
        known = {key: value for key, value in self.counters().items() if value is not None}
        self._publish("counters", pmt.to_pmt(known))
        for key in known.keys() & COUNTER_PORTS:
            self._publish(key, pmt.cons(pmt.intern(key), pmt.to_pmt(known[key])))


class modem(gr.hier_block2):
    """A G3 modem that listens, acknowledges and repeats. Volts in, and volts out without a pause.

    PDUs on `to_send` go to `destination`, or to the address under `send_to` in their metadata.
    Each comes out of the other modem's `received` once and in order, or out of this one's `failed`
    with a `reason`. 0xffff is every modem, and such a packet is sent once. Packets are given up
    when nothing has got through for `timeout_seconds`. The modulation and the tone map follow the
    line, unless `modulation` fixes them. `wireshark` is a pcap file or a named pipe for the
    traffic. The other keywords are frame_transmitter's level_dbuv, crest_db and equalise.

    It cannot answer a real modem in time, and nothing is encrypted.
    """

    def __init__(
        self,
        mask: tone_mask,
        sample_rate: float | None = None,
        *,
        address: int = 1,
        destination: int = 2,
        pan: int = DEFAULT_PAN,
        modulation: str | None = None,
        tone_map: ToneMap = None,
        queue_length: int = DEFAULT_QUEUE_LENGTH,
        timeout_seconds: float = DEFAULT_TIMEOUT_SECONDS,
        wireshark: str | Path | None = None,
        **signal: Any,
    ) -> None:
        volts = gr.io_signature(1, 1, gr.sizeof_float)
        super().__init__("modem", volts, volts)
        FrameSizes(mask)  # Its refusal of another family is clearer than the transmitter's.
        self._transmitter = frame_transmitter(mask, sample_rate, continuous=True, **signal)
        self._receiver = frame_receiver(mask, self._transmitter.sample_rate(), keep_frames=True)
        self._link = _Link(
            self._transmitter,
            self._receiver,
            address,
            destination,
            wireshark,
            pan=pan,
            queue_length=queue_length,
            timeout_seconds=timeout_seconds,
        )
        self._link.set_coding(modulation, tone_map)
        self.connect(self, self._receiver)
        self.connect(self, self._link)
        self.connect(self._transmitter, self)
        forward_ports(self, self._link, _INPUTS, _OUTPUTS)

    def send(self, data: bytes, destination: int | None = None) -> bool:
        """Queues a packet, and says whether there was room."""
        return self._link.send(bytes(memoryview(data)), destination, pmt.make_dict())

    def counters(self) -> dict[str, Any]:
        """Packets: sent, acknowledged, given_up, dropped, received and queued. Frames: repeated.
        Polls: unanswered. The link: modulation, tone_map, snr_db and delay_seconds."""
        return self._link.counters()

    def mask(self) -> tone_mask:
        return self._link.station.sizes.mask

    def set_mask(self, mask: tone_mask) -> None:
        """From the next frame on. Give the other modems the same."""
        self._link.set_mask(mask)

    def set_level(self, level_dbuv: float | None) -> None:
        self._transmitter.set_level(level_dbuv)

    def set_modulation(self, modulation: str | None, tone_map: ToneMap = None) -> None:
        """With None or "auto", both follow the line."""
        self._link.set_coding(modulation, tone_map)

    def set_destination(self, destination: int) -> None:
        """For the packets that are queued from now on."""
        self._link.station.check_destination(destination)
        self._link.destination = destination
