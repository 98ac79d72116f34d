# SPDX-License-Identifier: GPL-3.0-or-later
"""Stand-ins for gr-uhd's blocks, which answer as UHD 4.3 does. Only its value types are used."""

import itertools
import time
from collections import deque
from dataclasses import dataclass, field

import numpy as np
import pmt
from gnuradio import gr, uhd
from gnuradio.nbplc import flowgraph

# Each board's name, the range of its mixer, and its gain.
BOARDS = {
    "LF": ("LF{way} ({port})", (0, 0), 0),
    "Basic": ("Basic{way} ({port})", (0, 0), 0),
    "UBX": ("UBX {way}", (10e6, 6e9), 31.5),
    "AD9361": ("FE-{way}2", (50e6, 6e9), 0),
    "empty": ("Unknown (0xffff) - 0", (0, 0), 0),
}
# UHD undoes a CORDIC gain of 1.65 that is really 1.6468, and the first half-band's taps sum to
# 0.9968.
N210_RAIL = 1.6468 / 1.65 * 0.9968
PACKET_SAMPLES = 363


@dataclass
class Bench:
    """What is plugged in, and the blocks that were opened."""

    model: str = "N210r4"
    board: str = "LF"
    serial: str = "F4A1"
    pace: float = 1
    line: object = None
    """The volts at the input, in full scales, as a function of the rate. Without: the cable."""
    cable: deque = field(default_factory=deque)
    channel: object = None
    """Takes the first sample's number and some samples from the cable, and spoils them."""
    socket_seconds: float = 5
    """How long samples can wait to be read. This is UHD's 50 MB, if the system allows it."""
    power_fails_at: float | None = None
    """Seconds into the stream, which then never goes on."""
    absent_for: int = 0
    """How many attempts to open it fail after that."""
    has_lost_power: bool = False
    overflows: int = 0
    reads: int = 0
    tunings: list = field(default_factory=list)
    events: list = field(default_factory=list)
    sinks: list = field(default_factory=list)


class Usrp:
    def plug_into(self, bench, way):
        self.bench, self.way = bench, way
        self.rfnoc = bench.model.startswith("X")
        self.subdevice, self.antenna = ("A:0", "AB") if self.rfnoc else ("A:AB", "")
        self.name, self.mixer, most_gain = BOARDS[bench.board]
        # Each stage's most and its step.
        self.stages = {"PGA0": (most_gain, 0.5)} if most_gain else {}
        if way == "rx" and not self.rfnoc:
            self.stages |= {"ADC-digital": (6, 0.5), "ADC-fine": (0.5, 0.05)}
        if way == "tx" and self.rfnoc and not most_gain:
            self.stages = {"null": (0, 0)}
        if bench.board == "AD9361":
            self.stages = {"PGA": (76, 1) if way == "rx" else (89.75, 0.25)}
        self.gains = dict.fromkeys(self.stages, 0)

    def get_usrp_info(self, channel):
        name = self.name.format(way=self.way.upper(), port=self.subdevice[2:])
        return {
            "mboard_id": self.bench.model,
            "mboard_serial": self.bench.serial,
            f"{self.way}_subdev_name": name,
        }

    def get_clock_rate(self, board):
        return 200e6 if self.rfnoc else 100e6

    def set_samp_rate(self, rate):
        self.factor = round(self.get_clock_rate(0) / rate)

    def get_samp_rate(self):
        return self.get_clock_rate(0) / self.factor

    def set_center_freq(self, hz, channel):
        """The digital shift makes up what the mixer cannot reach, as far as the bandwidth goes."""
        result, (low, high) = uhd.tune_result(), self.mixer
        result.actual_rf_freq = min(max(hz, low), high)
        self.tuning = min(max(hz, low - 32e6), high + 32e6)
        self.bench.tunings.append(self.tuning)
        return result

    def get_center_freq(self, channel):
        return self.tuning

    def set_rx_agc(self, automatic, channel):
        assert self.bench.board == "AD9361"

    def stop(self):
        """gr-uhd's source commands the device, and UHD throws if that has left the USB."""
        if self.way == "rx" and self.bench.has_lost_power and self.bench.board == "AD9361":
            raise RuntimeError("usb tx4 submit failed: LIBUSB_ERROR_NO_DEVICE")
        return True

    def set_subdev_spec(self, spec, board):
        self.subdevice = spec

    def get_subdev_spec(self, board):
        return self.subdevice

    def get_antennas(self, channel):
        return ["AB", "BA", "A", "B"] if self.rfnoc else [""]

    def set_antenna(self, name, channel):
        self.antenna = name

    def get_antenna(self, channel):
        return self.antenna

    def get_gain_names(self, channel):
        return list(self.stages)

    def named(self, stage_and_channel):
        return stage_and_channel[:-1] or list(self.stages)

    def get_gain_range(self, *stage_and_channel):
        stages = [self.stages[name] for name in self.named(stage_and_channel)]
        steps = [step for _, step in stages]
        return uhd.meta_range(0, sum(most for most, _ in stages), min(steps, default=0))

    def set_gain(self, db, *stage_and_channel):
        for name in self.named(stage_and_channel):
            most, step = self.stages[name]
            self.gains[name] = step and step * int(min(max(db, 0), most) / step + 1e-6)
            db -= self.gains[name]

    def get_gain(self, *stage_and_channel):
        return sum(self.gains[name] for name in self.named(stage_and_channel))

    def drooped(self, samples):
        """The CIC filter is four moving sums at the clock's rate."""
        length = self.factor
        for _ in range(3 if self.rfnoc else 2):
            length //= 2 - length % 2
        grid = np.linspace(-0.5, 0.5, 401) / self.factor
        sums = np.abs(np.exp(2j * np.pi * np.outer(grid, np.arange(length))).mean(axis=1)) ** 4
        response = np.interp(np.fft.fftfreq(len(samples)) / self.factor, grid, sums)
        return np.fft.ifft(np.fft.fft(samples) * response)


class Sink(Usrp, gr.sync_block):
    """It takes samples as fast as they come. With a length tag, it drops those outside a burst,
    and counts the errors that gr-uhd logs for that."""

    def __init__(self, bench, length_tag):
        gr.sync_block.__init__(self, "mock_usrp", [np.int32], None)
        self.plug_into(bench, "tx")
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.length_tag, self.pieces, self.bursts = length_tag, [], []
        self.tag_gaps = 0
        bench.sinks.append(self)

    def work(self, inputs, outputs):
        tags = self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern(self.length_tag))
        self.bursts += [(tag.offset, pmt.to_long(tag.value)) for tag in tags]
        end = self.nitems_read(0) + len(inputs[0])
        if self.length_tag and sum(length for _, length in self.bursts) < end:
            self.tag_gaps += 1
            return len(inputs[0])
        self.pieces.append(inputs[0].copy())
        self.bench.cable.append(self.pieces[-1])
        while self.bench.events:
            codes = pmt.list1(pmt.intern(self.bench.events.pop()))
            event = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), codes)
            self.message_port_pub(
                pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), event)
            )
        return len(inputs[0])

    def samples(self):
        return as_complex(np.concatenate(self.pieces))


def as_complex(pairs):
    return pairs.view(np.int16).astype(np.float32).view(np.complex64) / np.float32(32767)


class Source(Usrp, flowgraph.ChunkSource):
    """It gives samples by the clock, a packet at a time unless it is told otherwise. Those that
    are not read in time are lost."""

    def __init__(self, bench):
        if bench.has_lost_power and bench.absent_for:
            bench.absent_for -= 1
            raise LookupError("KeyError: No devices found")
        flowgraph.ChunkSource.__init__(self, self.paced(), 1, np.complex64)
        self.set_min_output_buffer(0, 8192)  # GNU Radio's own default
        self.plug_into(bench, "rx")
        self.one_packet = True

    def set_recv_timeout(self, seconds, one_packet=True):
        self.one_packet = one_packet

    def guarded_work(self, inputs, outputs):
        self.bench.reads += 1
        room = PACKET_SAMPLES if self.one_packet else len(outputs[0])
        return super().guarded_work(inputs, [outputs[0][:room]])

    def digitised(self, rate):
        volts = self.bench.line(rate) * 10 ** (self.get_gain(0) / 20)
        if self.mixer[1]:
            volts = volts.real.clip(-1, 1) + 1j * volts.imag.clip(-1, 1)
        else:
            # One real converter. Shifting its samples keeps only their positive frequencies.
            volts = volts.real.clip(-1, 1) if not self.tuning else self.shifted(volts)
        return self.drooped(volts)

    @staticmethod
    def shifted(sideband):
        """Clipping a carrier leaves this much of its fundamental."""
        inside = 1 / np.maximum(np.abs(sideband), 1)
        return sideband / np.pi * (np.arcsin(inside) + inside * np.sqrt(1 - inside**2))

    def from_cable(self):
        position, hiss = 0, np.random.default_rng(1)
        while True:
            heard = np.zeros(20_000)
            if self.bench.cable:
                samples = as_complex(self.bench.cable.popleft())
                heard = (
                    self.bench.channel(position, samples) if self.bench.channel else samples / 10
                )
                position += len(samples)
            if not isinstance(heard, np.ndarray):
                yield heard
                continue
            heard = (heard.real + 1e-4 * hiss.standard_normal(len(heard), "f4")).clip(-1, 1)
            # The sink may have taken most of a second at once, but a radio gives small packets.
            yield from np.array_split(heard, len(heard) // 8192 + 1)

    def paced(self):
        bench, rate = self.bench, self.get_samp_rate()
        if bench.line:
            samples = self.digitised(rate)
            pieces = np.array_split(samples, max(1, round(len(samples) / rate * 100)))
        else:
            pieces = self.from_cable()
        started, seconds, lost = time.monotonic(), 0, False
        for piece in pieces:
            if not isinstance(piece, np.ndarray):
                yield piece
                continue
            seconds += len(piece) / rate
            if seconds > (bench.power_fails_at or np.inf):
                bench.power_fails_at, bench.has_lost_power = None, True
                yield from itertools.repeat(None)
            waiting_seconds = time.monotonic() - started - seconds / bench.pace
            if waiting_seconds > bench.socket_seconds:
                lost = True
                continue
            if lost:
                bench.overflows, lost = bench.overflows + 1, False
                yield flowgraph.Tag("rx_time", pmt.from_double(seconds))
            time.sleep(max(0, -waiting_seconds))
            yield piece if self.rfnoc else N210_RAIL * piece
