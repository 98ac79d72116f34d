# SPDX-License-Identifier: GPL-3.0-or-later
"""G3 and PRIME transmitters that were written apart from the product, and share no code with it."""

import numpy as np
from scipy import fft

# native rate, first and last tone, the preamble's phases in units of pi/8
PLANS = {
    "g3-cenelec-a": (400e3, 23, 58, "210feca73fb61b5e7f7f6d28d26ad0235677"),
    "g3-cenelec-b": (400e3, 63, 78, "21fda5f807d2579a"),
    "g3-fcc": (
        1.2e6,
        33,
        104,
        "21100fecb9741fc951ea50c61c60a3d6f70808f6e4b28e39f38d159d147adf13457789aa",
    ),
    "prime": (250e3, 86, 182, None),
}
PN = [1] * 7
for _ in range(127):
    PN.append(PN[-4] ^ PN[-7])
PN = np.array(PN[7:])
GRAY = np.array([0, 1, 3, 2, 7, 6, 4, 5])


def bits(value, count):
    return [value >> k & 1 for k in reversed(range(count))]


def scrambled(b, start=0):
    return np.asarray(b) ^ np.resize(np.roll(PN, -start), len(b))


def crc(b, poly, width, preset):
    register = preset
    for bit in b:
        register = (register << 1 & (1 << width) - 1) ^ poly * (register >> width - 1 ^ int(bit))
    return bits(register ^ preset, width)


def convolved(b):
    return np.array([np.convolve(b, bits(g, 7))[: len(b)] % 2 for g in (0o171, 0o133)]).T.ravel()


def reed_solomon(data, parity):
    power = [1]
    for _ in range(510):
        power.append(power[-1] << 1 ^ 0x11D * (power[-1] >> 7))
    log = {v: k for k, v in enumerate(power[:255])}

    def times(a, b):
        return a and b and power[log[a] + log[b]]

    g, rest = [1], [0] * parity
    for root in power[1 : parity + 1]:
        g = [a ^ times(b, root) for a, b in zip([*g, 0], [0, *g], strict=True)]
    for byte in data:
        rest = [
            r ^ times(c, int(byte) ^ rest[0]) for r, c in zip([*rest[1:], 0], g[1:], strict=True)
        ]
    return np.unpackbits(np.array([*data, *rest], np.uint8))


def interleaved(b, m, n):
    (mi, mj), (nj, ni) = (
        [*[k for k in range(3, v) if np.gcd(k, v) == 1], 1, 1][:2] for v in (m, n)
    )
    ni, nj = (nj, ni) if (mi + ni % n * mj) % m == 0 else (ni, nj)
    j, i = np.divmod(np.arange(m * n), m)
    row, out = (j * nj + i * ni) % n, np.zeros(m * n, int)
    out[(i * mi + row * mj) % m + row * m] = np.r_[b, np.zeros(m * n - len(b), int)]
    return out


def g3_frame(rng, plan, mod, size=999, masked=(), groups_off=()):
    """mod 0 to 3 is ROBO to D8PSK; size 0 is an ACK. Returns the samples and the payload."""
    _, first, last, table = PLANS[plan]
    fcc, tones = plan == "g3-fcc", np.arange(first, last + 1)
    live, width = ~np.isin(tones, masked), {36: 6, 16: 4, 72: 3}[len(tones)]
    used = live & ~np.isin((tones - first) // width, groups_off if mod else ())
    tone_map = sum(1 << g for g in set((tones[used] - first) // width))
    b, repeat, parity, unit, m = (
        max(mod, 1),
        1 if mod else 4,
        16 if mod else 8,
        1 if fcc else 4,
        used.sum(),
    )

    def block(n):
        return (n * unit * m * b - 12 * repeat) // (16 * repeat)

    fits = [n for n in range(1, 256 if fcc else 64) if parity < block(n) <= 255]
    length = next((n for n in fits if block(n) - parity >= size), fits[-1]) if size else 0
    kind, mod, tone_map = (1, mod, tone_map) if size else (2, 0, 0x12)
    if fcc:
        head = bits(7, 8) + bits(mod << 13 | kind << 9 | length, 16)
        head += [v for k in (0, 8, 16) for v in bits(tone_map >> k & 255, 8)] + bits(
            64 * bool(size), 10
        )
        head += crc(head, 7, 8, 255)
    else:
        head = bits(7, 8) + bits(mod << 6 | length, 8) + bits(tone_map, 8) + bits(kind, 4)
        head += list(np.roll(crc(head, 5, 5, 31), -1))
    coded = np.repeat(convolved(np.r_[scrambled(head), [0] * 6]), 6)
    rows = -(-len(coded) // live.sum())
    sync, steps = np.array([int(c, 16) for c in table]), np.zeros((rows, len(tones)), int)
    steps[:, live] = 8 * interleaved(coded, live.sum(), rows).reshape(rows, -1)
    phases, payload = sync + (steps if fcc else steps.cumsum(0)), b""
    if size:
        payload, n = rng.bytes(block(length) - parity), length * unit
        word = reed_solomon(
            np.packbits(scrambled(np.unpackbits(np.frombuffer(payload, np.uint8)))), parity
        )
        coded = interleaved(np.repeat(convolved(np.r_[word, [0] * 6]), repeat), m, n * b)
        values = rng.integers(0, 2**b, (n, len(tones)))
        values[:, used] = coded.reshape(n, m, b) @ (1 << np.arange(b))
        phases = np.vstack([phases, phases[-1] + (GRAY[values] * (16 >> b)).cumsum(0)])
    spectra = np.zeros((len(phases) + 1, 129), complex)
    spectra[:, tones] = live * np.exp(1j * np.pi / 8 * np.vstack([sync, phases]))
    p, *symbols = fft.irfft(spectra) * 256 / np.sqrt(2 * live.sum())
    ramp, x, at = (
        0.5 - 0.5 * np.cos(np.pi * np.arange(8) / 8),
        np.zeros(2432 + 278 * len(symbols)),
        0,
    )
    for piece in [
        2**0.5 * np.r_[np.tile(p, 8), -p, -p[:128]],
        *(np.r_[s[-30:], s] for s in symbols),
    ]:
        x[at : at + len(piece)] += piece * np.r_[ramp, np.ones(len(piece) - 16), 1 - ramp]
        at += len(piece) - 8
    return x, payload


def prime_frame(rng, plan, mod, size=999, **_):
    """Coded DBPSK (mod 0 or 1) to D8PSK; size 0 is a short control frame."""
    b = max(mod, 1)
    length = min(63, max(2, size // (6 * b)))
    mpdu = b"\0" + rng.bytes(length * 6 * b + 5)
    data = list(np.unpackbits(np.frombuffer(mpdu, np.uint8)).astype(int))
    head = bits(3 + b, 4) + bits(length, 6) + bits(0, 6) + data[2:56]
    coded = scrambled(
        np.r_[convolved(head + crc(head, 7, 8, 0) + [0] * 6), convolved(data[56:] + [0] * 8)]
    )

    def weave(v, n, s):
        return v.reshape(-1, n // s, s).transpose(0, 2, 1).reshape(-1, n)

    header = np.pad(weave(coded[:168], 84, 7), ((0, 0), (0, 7))).reshape(2, 13, 7)
    # Each pilot, and the seven tones that refer to it.
    groups = np.dstack([PN[:26].reshape(2, 13), header])
    steps = GRAY[
        weave(coded[168:], 96 * b, 8 if b == 1 else 16).reshape(length, 96, b)
        @ (1 << np.arange(b))[::-1]
    ]
    phases = np.vstack(
        [
            groups.cumsum(2).reshape(2, -1)[:, :97],
            np.c_[PN[26 : 26 + length], steps * 2 / 2**b].cumsum(1),
        ]
    )
    spectra = np.zeros((length + 2, 257), complex)
    spectra[:, 86:183] = np.exp(1j * np.pi * phases)
    symbols, t = fft.irfft(spectra) * 512 / np.sqrt(2 * 97), np.arange(512) / 250e3
    chirp = 2**0.5 * 10**0.2 * np.cos(2 * np.pi * (41992 * t + 46875 / 2.048e-3 * t * t / 2))
    return np.r_[chirp, np.c_[symbols[:, -48:], symbols].ravel()], mpdu


def traffic(
    plan, style="test", seconds=1.3, seed=1, gap=None, start=0.025, gains=(0,), mod=None, **mask
):
    """Unit r.m.s. frames at the native rate, and the (start, stop, payload) of each.

    Styles: test (the longest frames), mixed (any size and map, each with an ACK), acks, same (one
    frame over and over), one.
    """
    rng, native = np.random.default_rng(seed), PLANS[plan][0]
    make = prime_frame if plan == "prime" else g3_frame
    x, frames, at = np.zeros(int((seconds + 1) * native)), [], start
    while at < seconds and not (style == "one" and frames):
        count, chosen = len(frames), int(rng.integers(4)) if mod is None else mod
        if style == "mixed":
            size = 0 if count % 2 else int(rng.integers(20, 130))
            frame, payload = make(
                rng, plan, chosen, size, groups_off=rng.integers(0, 4, rng.integers(3)), **mask
            )
        else:
            source = np.random.default_rng(seed) if style == "same" else rng
            frame, payload = make(source, plan, mod or 0, 0 if style == "acks" else 999, **mask)
        x[int(at * native) :][: len(frame)] += frame * 10 ** (gains[count % len(gains)] / 20)
        frames.append((at, at + len(frame) / native, payload))
        usual = (
            (0.006 if count % 2 == 0 else rng.uniform(0.02, 0.12)) if style == "mixed" else 0.004
        )
        at = frames[-1][1] + (usual if gap is None else gap)
    return x[: int(seconds * native)], frames
