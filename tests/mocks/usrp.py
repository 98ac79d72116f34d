"""Stand-ins for gr-uhd's blocks, which answer as UHD 4.3 does. Only its value types are used."""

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
    "empty": ("Unknown (0xffff) - 0", (0, 0), 0),
}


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
    events: list = field(default_factory=list)
    sinks: list = field(default_factory=list)


class Usrp:
    def plug_into(self, bench, way):
        self.bench, self.way, self.gain = bench, way, 0
        self.rfnoc = bench.model.startswith("X")
        self.subdevice, self.antenna = ("A:0", "AB") if self.rfnoc else ("A:AB", "")
        self.name, self.mixer, self.most_gain = BOARDS[bench.board]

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
        return result

    def get_center_freq(self, channel):
        return self.tuning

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
        return ["PGA0"] if self.most_gain else []

    def get_gain_range(self, *stage_and_channel):
        return uhd.meta_range(0, self.most_gain, 0.5 * bool(self.most_gain))

    def set_gain(self, db, *stage_and_channel):
        self.gain = round(2 * min(max(db, 0), self.most_gain)) / 2

    def get_gain(self, *stage_and_channel):
        return self.gain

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
    """It takes samples as fast as they come."""

    def __init__(self, bench, length_tag):
        gr.sync_block.__init__(self, "mock_usrp", [np.int32], None)
        self.plug_into(bench, "tx")
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.length_tag, self.pieces, self.bursts = length_tag, [], []
        bench.sinks.append(self)

    def work(self, inputs, outputs):
        tags = self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern(self.length_tag))
        self.bursts += [(tag.offset, pmt.to_long(tag.value)) for tag in tags]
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
    """It gives samples by the clock."""

    def __init__(self, bench):
        flowgraph.ChunkSource.__init__(self, self.paced(), 1, np.complex64)
        self.plug_into(bench, "rx")

    def digitised(self, rate):
        volts = self.bench.line(rate)
        if not self.mixer[1]:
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
        rate = self.get_samp_rate()
        pieces = np.array_split(self.digitised(rate), 50) if self.bench.line else self.from_cable()
        due = time.monotonic()
        for piece in pieces:
            due += len(piece) / rate / self.bench.pace if isinstance(piece, np.ndarray) else 0
            time.sleep(max(0, due - time.monotonic()))
            yield piece
