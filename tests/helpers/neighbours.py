# SPDX-License-Identifier: GPL-3.0-or-later
"""Another modem's frames between two radios, beside other users of the air. NumPy makes it all."""

import numpy as np
from gnuradio import nbplc
from scipy import fft

from . import air, other_modem

MOST_OFFSET_HZ = 50e3
PAYLOAD_BYTES = {"g3": 13, "prime": 40}
PAUSE_SECONDS = 0.012


def _tone(seconds, hz):
    return np.exp(2j * np.pi * (hz * seconds % 1).astype(np.float32))


def _carriers(seconds, _):
    return sum(_tone(seconds, hz) for hz in (0, 2.9e3, 4.7e3, 9.4e3, 12.5e3)) / np.sqrt(5)


def _fm(seconds, deviation_hz, audio_hz):
    """By Carson's rule it reaches deviation_hz + audio_hz to each side of its carrier."""
    swing = deviation_hz / audio_hz * _tone(seconds, audio_hz).imag
    return _tone(seconds, deviation_hz + audio_hz) * np.exp(1j * swing)


def _noise(seconds, rng, width_hz):
    count = fft.next_fast_len(len(seconds))
    bins = round(width_hz * count * seconds[1])
    spectrum = np.zeros(count, np.complex64)
    spectrum[:bins] = rng.standard_normal(2 * bins).view(complex) / np.sqrt(2 * bins)
    return fft.ifft(spectrum, norm="forward")[: len(seconds)]


def _held(seconds, rng, hold_seconds):
    """Random bits."""
    numbers = (seconds / hold_seconds).astype(int)
    return rng.integers(0, 2, numbers[-1] + 1)[numbers]


def _key(seconds, rng, hold_seconds):
    """On and off at random, with edges of 0.5 ms."""
    edge = np.hanning(round(0.5e-3 / seconds[1]))
    return np.convolve(_held(seconds, rng, hold_seconds), edge / edge.sum(), "same")


def _fsk(seconds, rng):
    """4800 baud, shifted by 2.4 kHz to each side."""
    hz = 2400 + 4800 * _key(seconds, rng, 1 / 4800) + 2400
    return np.exp(2j * np.pi * (np.cumsum(hz) * seconds[1] % 1))


# Each has a power of 1 while it is on, and lies from 0 Hz upwards.
KINDS = {
    "carrier": lambda seconds, _: _tone(seconds, 0),
    "five carriers": _carriers,
    "FM": lambda seconds, _: _fm(seconds, 2.5e3, 1e3),
    # Its lines lie as far apart as G3's tones do, so it repeats as a preamble does.
    "FM like G3": lambda seconds, _: _fm(seconds, 8e3, 1562.5),
    "keyed carrier": lambda seconds, rng: _key(seconds, rng, 5e-3) * _tone(seconds, 2e3),
    "FSK bursts": lambda seconds, rng: _key(seconds, rng, 15e-3) * _fsk(seconds, rng),
    "noise": lambda seconds, rng: _noise(seconds, rng, 25e3),
    "noise bursts": lambda seconds, rng: _key(seconds, rng, 7e-3) * _noise(seconds, rng, 25e3),
}


class Link:
    """The sturdiest frames, whose offsets differ by enough that the search must find each one."""

    def __init__(self, plan, frames, offset_hz=3e3, seed=0):
        self.mask, self._rng = nbplc.tone_mask(plan), np.random.default_rng(seed)
        self.rate = 1.2e6 if plan == "g3-fcc" else 400e3
        family, native_rate = self.mask.plan.family, other_modem.PLANS[plan][0]
        make = other_modem.prime_frame if family == "prime" else other_modem.g3_frame
        sent = [make(self._rng, plan, 0, PAYLOAD_BYTES[family]) for _ in range(frames)]
        self.payloads = [bytes(payload) for _, payload in sent]
        half_pause = round(PAUSE_SECONDS / 2 * native_rate)
        volts = np.concatenate([np.pad(frame, half_pause) for frame, _ in sent])
        sideband = air.sideband(volts, native_rate, self.rate)
        self._seconds = np.arange(len(sideband)) / self.rate
        numbers = (self._seconds * native_rate * frames / len(volts)).astype(int)
        self._offset_hz = offset_hz
        offsets_hz = offset_hz + 400 * (-1) ** numbers
        self._offsets = _tone(np.cumsum(offsets_hz) / self.rate, 1)
        self._signal = sideband * _tone(self._seconds, -air.middle_hz(plan)) * self._offsets

    def neighbour(self, kind, gap_hz, db):
        """So far above the band's last tone, or if negative under its first, and so much stronger
        than a frame, whose sideband has a power of 2."""
        plan = self.mask.plan
        edge_hz = (plan.last_hz - plan.first_hz) / 2 + abs(gap_hz)
        above = KINDS[kind](self._seconds, self._rng) * _tone(self._seconds, edge_hz)
        placed = (above if gap_hz > 0 else above.conj()) * _tone(self._seconds, self._offset_hz)
        return (np.sqrt(2 * 10 ** (db / 10)) * placed).astype(np.complex64)

    def searched(self, neighbours, snr_db):
        """How many frames arrive."""
        return self._arrivals(self._heard(neighbours, snr_db), MOST_OFFSET_HZ)

    def known(self, neighbours, snr_db):
        """Likewise, at a receiver that is told each frame's offset."""
        return self._arrivals(self._heard(neighbours, snr_db) * self._offsets.conj(), 0)

    def _heard(self, neighbours, snr_db):
        noise_volts = air.noise_for_snr(self.mask, snr_db, self.rate)
        return air.received(self._signal + neighbours, noise_volts)

    def _arrivals(self, heard, max_offset_hz):
        recording = air.recording(heard, self.rate, air.CENTRE_HZ, max_offset_hz)
        size = len(self.payloads[0])
        arrived = {frame.payload[:size] for frame in nbplc.decode(recording, self.mask) if frame.ok}
        return len(arrived & set(self.payloads))
