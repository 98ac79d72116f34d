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


def convolved(b, ways=()):
    generators = (0o133, 0o171) if "generators-swapped" in ways else (0o171, 0o133)
    return np.array([np.convolve(b, bits(g, 7))[: len(b)] % 2 for g in generators]).T.ravel()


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


def interleaved(b, m, n, ways=()):
    (mi, mj), (nj, ni) = (
        [*[k for k in range(3, v) if np.gcd(k, v) == 1], 1, 1][:2] for v in (m, n)
    )
    if (mi + ni % n * mj) % m == 0 and "strides-unswapped" not in ways:
        ni, nj = nj, ni
    j, i = np.divmod(np.arange(m * n), m)
    row, out = (j * nj + i * ni) % n, np.zeros(m * n, int)
    places, padded = (i * mi + row * mj) % m + row * m, np.r_[b, np.zeros(m * n - len(b), int)]
    if "interleaver-gathers" in ways:
        return padded[places]
    out[places] = padded
    return padded if "not-interleaved" in ways else out


def repeated(b, times, as_a_block):
    return np.tile(b, times) if as_a_block else np.repeat(b, times)


def in_order(rows, ways):
    """Each row is a symbol, with its tones along the second axis."""
    return rows[:, ::-1] if "tones-reversed" in ways else rows


def g3_frame(rng, plan, mod, size=999, masked=(), groups_off=(), ways=(), spoil=None):
    """mod 0 to 3 is ROBO to D8PSK; size 0 is an ACK. Returns the samples and the payload.

    `ways` names what it does differently. `spoil` has, by name, functions that change a stage.
    """

    def stage(name, value):
        return (spoil or {}).get(name, lambda same: same)(value)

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
        head += list(np.roll(crc(head, 5, 5, 31), 0 if "fch-crc-in-order" in ways else -1))
    head = stage("header", head if "fch-unscrambled" in ways else scrambled(head))
    as_a_block = {"repeated-block", "fch-repeated-block"} & set(ways)
    coded = repeated(convolved(np.r_[head, [0] * 6], ways), 6, as_a_block)
    rows = -(-len(coded) // live.sum())
    sync = stage("sync", np.array([int(c, 16) for c in table]))
    steps = np.zeros((rows, len(tones)), int)
    steps[:, live] = 8 * in_order(
        interleaved(coded, live.sum(), rows, ways).reshape(rows, -1), ways
    )
    phases, payload = sync + (steps if fcc else steps.cumsum(0)), b""
    if size:
        payload, n = rng.bytes(block(length) - parity), length * unit
        data = stage("bits", np.unpackbits(np.frombuffer(payload, np.uint8)))
        word = stage("word", reed_solomon(np.packbits(stage("scrambled", scrambled(data))), parity))
        as_a_block = {"repeated-block", "payload-repeated-block"} & set(ways)
        coded = repeated(convolved(np.r_[word, [0] * 6], ways), repeat, as_a_block)
        coded = stage("interleaved", interleaved(coded, m, n * b, ways))
        values = rng.integers(0, 2**b, (n, len(tones)))
        values[:, used] = in_order(coded.reshape(n, m, b), ways) @ (1 << np.arange(b))
        phases = np.vstack(
            [phases, phases[-1] + stage("steps", GRAY[values] * (16 >> b)).cumsum(0)]
        )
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


def prime_frame(rng, plan, mod, size=999, ways=(), spoil=None, **_):
    """Coded DBPSK (mod 0 or 1) to D8PSK; size 0 is a short control frame."""
    b = max(mod, 1)
    length = min(63, max(2, size // (6 * b)))
    mpdu = b"\0" + rng.bytes(length * 6 * b + 5)
    data = list(np.unpackbits(np.frombuffer(mpdu, np.uint8)).astype(int))
    head = bits(3 + b, 4) + bits(length, 6) + bits(0, 6) + data[2:56]
    covered = head[:16] if "crc-covers-16" in ways else head + [0, 0] * ("crc-covers-72" in ways)
    ones, inverted = "crc-from-ones" in ways, "crc-inverted" in ways
    check = [bit ^ ones ^ inverted for bit in crc(covered, 7, 8, 255 * ones)]
    coded_head = scrambled(convolved(head + check + [0] * 6, ways))
    coded = convolved(data[56:] + [0] * 8, ways)
    if "payload-unscrambled" not in ways:
        coded = scrambled(coded, 0 if "scrambler-restarts" in ways else 168 % 127)

    def weave(v, n, s):
        s = 1 if "not-interleaved" in ways else n // s if "interleaver-gathers" in ways else s
        return v.reshape(-1, n // s, s).transpose(0, 2, 1).reshape(-1, n)

    step = next((int(way.split("-")[-1]) for way in ways if way.startswith("header-step")), 7)
    header = in_order(weave(coded_head, 84, step), ways)
    if "pilots-skipped" in ways:
        header_phases = np.zeros((2, 97), int)
        header_phases[:, ::8] = PN[:26].reshape(2, 13)
        header_phases[:, np.arange(97) % 8 > 0] = header_phases[:, :1] + header.cumsum(1)
    else:
        # Each pilot, and the seven tones that refer to it.
        header = np.pad(header, ((0, 0), (0, 7))).reshape(2, 13, 7)
        groups = np.dstack([PN[:26].reshape(2, 13), header])
        header_phases = groups.cumsum(2).reshape(2, -1)[:, :97]
    words = in_order(weave(coded, 96 * b, 8 if b == 1 else 16).reshape(length, 96, b), ways)
    steps = (spoil or {}).get("steps", lambda same: same)(
        GRAY[words @ (1 << np.arange(b))[::-1]] * (16 >> b)
    )
    pilots = PN[0 if "pilots-restart" in ways else 26 :][:length]
    phases = np.vstack([header_phases, np.c_[pilots, steps / 8].cumsum(1)])
    spectra = np.zeros((length + 2, 257), complex)
    spectra[:, 86:183] = np.exp(1j * np.pi * phases)
    symbols, t = fft.irfft(spectra) * 512 / np.sqrt(2 * 97), np.arange(512) / 250e3
    boost = 1 if "chirp-unboosted" in ways else 10**0.2
    chirp = (
        2**0.5
        * boost
        * (np.sin if "sine-chirp" in ways else np.cos)(
            2 * np.pi * (41992 * t + 46875 / 2.048e-3 * t * t / 2)
        )
    )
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
