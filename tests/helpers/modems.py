# SPDX-License-Identifier: GPL-3.0-or-later
"""Modems on one simulated wire, with stock blocks around them."""

import math
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, nbplc

RATE, LEVEL_DBUV = 400e3, 110
MASK = nbplc.tone_mask("g3-cenelec-a")


def noise_dbuv(snr_db, mask=MASK, rate=RATE):
    """The white noise that leaves each tone this SNR."""
    return LEVEL_DBUV - snr_db + 10 * math.log10(rate / 2 / mask.plan.spacing_hz / len(mask.live))


def hump(snr_db, start_hz=54e3, stop_hz=72.7e3):
    """Noise in volts that leaves this SNR to a third of CENELEC A's tones."""
    count = 1 << 19
    spectrum = np.fft.rfft(np.random.default_rng(1).standard_normal(count))
    hz = np.fft.rfftfreq(count, 1 / RATE)
    shaped = np.fft.irfft(spectrum * ((start_hz < hz) & (hz < stop_hz)))
    return (shaped * 10 ** (noise_dbuv(snr_db) / 20 - 6)).astype(np.float32)


class Inbox(gr.basic_block):
    def __init__(self):
        super().__init__("inbox", None, None)
        self.messages = []
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message):
        self.messages.append(message)

    @property
    def data(self):
        return [bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in self.messages]


class Line:
    """Modem n has the address n + 1, and sends to the next. With `offset_hz`, each has a radio of
    its own, and each of those is so much higher in frequency than the one before."""

    def __init__(
        self,
        count=2,
        *,
        snr_db=20,
        delay=0.1,
        real_time=False,
        offset_hz=None,
        mask=MASK,
        rate=RATE,
        channel=None,
        settings_of_first=None,
        **settings,
    ):
        self.graph, self.rate = gr.top_block(), rate
        self.modems = [
            nbplc.modem(
                mask,
                rate,
                address=n + 1,
                destination=(n + 1) % count + 1,
                level_dbuv=LEVEL_DBUV,
                **settings | ({} if n else settings_of_first or {}),
            )
            for n in range(count)
        ]
        self.received, self.failed = ([Inbox() for _ in self.modems] for _ in "rf")
        for modem, received, failed in zip(self.modems, self.received, self.failed, strict=True):
            self.graph.msg_connect(modem, "received", received, "in")
            self.graph.msg_connect(modem, "failed", failed, "in")
        size = gr.sizeof_float if offset_hz is None else gr.sizeof_gr_complex
        self._add = blocks.add_ff() if offset_hz is None else blocks.add_cc()
        # Behind the throttle, a Delay would only insert zeros, and make nothing come later.
        chain = [blocks.delay(size, round(delay * rate))]
        chain += [blocks.throttle(size, rate)] if real_time else []
        self.graph.connect(self._add, *chain)
        self.delayed = chain[-1]
        if offset_hz is None:
            noise = noise_dbuv(snr_db, mask, rate)
            self.channel = nbplc.line_channel(rate, noise_dbuv=noise, **(channel or {}))
            self.graph.connect(self.delayed, self.channel)
            for n, modem in enumerate(self.modems):
                self.graph.connect(self.channel, modem, (self._add, n))
        else:
            self._connect_radios(mask, snr_db, offset_hz)

    def _connect_radios(self, mask, snr_db, offset_hz):
        from gnuradio import analog

        tuning, rate, full_scale = nbplc.Tuning(centre_hz=433.92e6), self.rate, 8.0
        # A sideband has twice the mean square of its signal, and twice the bandwidth.
        volts = 2 * 10 ** (noise_dbuv(snr_db, mask, rate) / 20 - 6)
        noise = analog.noise_source_c(analog.GR_GAUSSIAN, volts / full_scale, 1)
        air = blocks.add_cc()
        self.graph.connect(self.delayed, air)
        self.graph.connect(noise, (air, 1))
        self._radios = []
        for n, modem in enumerate(self.modems):
            step = 2 * math.pi * n * offset_hz / rate
            centre_hz = tuning.line_centre_hz(mask.plan)
            sender = nbplc.guarded_converter(mask.plan.name, rate, full_scale, centre_hz=centre_hz)
            receiver = tuning.converter(rate, mask, line_rate=rate, volts_per_unit=full_scale)
            self.graph.connect(air, blocks.rotator_cc(-step), receiver, modem)
            self.graph.connect(modem, sender, blocks.rotator_cc(step), (self._add, n))
            self._radios.append(sender)

    @property
    def seconds(self):
        """Of the signal."""
        return self.delayed.nitems_written(0) / self.rate

    def run(self, seconds, until=lambda: False):
        """For so many seconds of signal at most. Returns whether the condition came true."""
        end = self.seconds + seconds
        while self.seconds < end and not until():
            time.sleep(0.005)
        return until()

    def __enter__(self):
        self.graph.start()
        return self

    def __exit__(self, *_):
        self.graph.stop()
        self.graph.wait()
