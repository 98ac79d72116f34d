# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures PLC Modem on G3 CENELEC A, in real time, behind a Delay of 100 ms. Prints table rows."""

import argparse
import random
import resource
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from gnuradio import gr, nbplc, network

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from helpers import namespaces
from helpers.modems import LEVEL_DBUV, MASK, RATE, Line, hump, noise_dbuv
from helpers.stations import Wire

Row = tuple[str, str, str]
PACKET_BYTES = 500
PATHS: dict[str, dict[str, Any]] = {"a wire": {}, "radios 17 kHz apart": {"offset_hz": 17e3}}


def packets(count: int, seed: int = 0) -> list[bytes]:
    chance = random.Random(seed)
    return [chance.randbytes(PACKET_BYTES) for _ in range(count)]


def both_ways() -> Iterator[Row]:
    for name, path in PATHS.items():
        line, sent = Line(real_time=True, **path), [packets(50, seed) for seed in (1, 2)]
        for modem, own in zip(line.modems, sent, strict=True):
            assert all(map(modem.send, own))
        start = time.monotonic()
        with line:
            while min(len(each.messages) for each in line.received) < 50 and line.seconds < 120:
                time.sleep(0.05)
            seconds = time.monotonic() - start
        assert [each.data for each in line.received] == sent[::-1]
        delay = line.modems[0].counters()["delay_seconds"]
        measured = f"{seconds:.1f} s, at a measured delay of {delay:.2f} s"
        yield f"25 kB each way at once at 20 dB, over {name}", measured, "40 s"


def serve_tun(path: str) -> None:
    line = Line(real_time=True, queue_length=64, **PATHS[path])
    interfaces = [network.tuntap_pdu(name, 1280, True) for name in ("plca", "plcb")]
    for modem, interface in zip(line.modems, interfaces, strict=True):
        line.graph.msg_connect(interface, "pdus", modem, "to_send")
        line.graph.msg_connect(modem, "received", interface, "pdus")
    line.graph.run()


def tcp() -> Iterator[Row]:
    for name in PATHS:
        measured = "not measured: no network namespace can be made here"
        if namespaces.can_be_made():
            command = [sys.executable, __file__, f"--serve-tun={name}"]
            with namespaces.joined_by(command, stdout=sys.stderr) as ends:
                measured = f"{namespaces.tcp_seconds(ends, 50_000, timeout=180):.1f} s"
        yield f"50 kB of TCP at 20 dB, over {name}", measured, "60 s"


def frame_rate(snr_db: float, channel: dict[str, Any], coding: dict[str, Any]) -> float:
    """The bytes a second that arrive of the longest frames, sent back to back."""
    sender = nbplc.frame_transmitter(MASK, RATE, level_dbuv=LEVEL_DBUV, **coding)
    receiver, chance = nbplc.frame_receiver(MASK, RATE, keep_frames=True), random.Random(1)
    for _ in range(30):
        sender.send(chance.randbytes(nbplc.largest_payload(MASK, **coding)))
    sender.finish()
    graph = gr.top_block()
    line = nbplc.line_channel(RATE, noise_dbuv=noise_dbuv(snr_db), **channel)
    graph.connect(sender, line, receiver)
    graph.run()
    arrived = sum(len(frame.payload) for frame in receiver.take_frames() if frame.ok)
    return arrived * RATE / sender.nitems_written(0)


def carried(lines: list[Line], senders: int, seconds: float) -> list[list[float]]:
    """Runs them side by side with full queues. For each, the bytes a second of each sender."""
    sent = packets(1000)
    with ExitStack() as stack:
        for line in lines:
            for modem in line.modems[:senders]:
                assert all(map(modem.send, sent))
            stack.enter_context(line)
        while min(line.seconds for line in lines) < seconds:
            time.sleep(0.05)
        arrived = [[(box.data, line.seconds) for box in line.received] for line in lines]
    assert all(data == sent[: len(data)] for boxes in arrived for data, _ in boxes)
    return [
        [len(data) * PACKET_BYTES / lasted for data, lasted in (boxes[1:] + boxes[:1])[:senders]]
        for boxes in arrived
    ]


def adaptation() -> Iterator[Row]:
    """Every fixed choice is tried on bare frames, and the best two then race the modem."""
    cases: list[tuple[str, float, dict[str, Any]]] = [
        (f"at {snr:g} dB", snr, {}) for snr in (-1, 0.5, 2, 3.5, 5, 6.5, 10, 20)
    ]
    cases += [
        (f"at {snr} dB, and {under} dB under a hump", snr, {"recorded_noise": hump(under)})
        for snr, under in ((20, -5), (20, -8), (20, -12), (8, -8))
    ]
    for name, snr_db, channel in cases:
        # The hump covers the groups 2 and 3.
        tone_maps = (0x3F, 0x3B, 0x37, 0x33) if channel else (0x3F,)
        codings = [
            {"modulation": modulation, "tone_map": tone_map}
            for modulation in MASK.plan.modulations
            for tone_map in (tone_maps[:1] if "robo" in modulation else tone_maps)
        ]
        codings.sort(key=lambda coding: -frame_rate(snr_db, channel, coding))
        lines = [
            Line(real_time=True, snr_db=snr_db, channel=channel, **coding)
            for coding in ({}, *codings[:2])
        ]
        own, *fixed = (rates[0] for rates in carried(lines, 1, 40))
        best = codings[fixed.index(max(fixed))]
        yield (
            f"One way for 40 s {name}",
            f"{own:.0f} B/s, {own / max(fixed):.0%} of {best['modulation']} on the tone map "
            f"{best['tone_map']:#x}",
            "80%",
        )


def sharing() -> Iterator[Row]:
    ((alone,),) = carried([Line(real_time=True)], 1, 30)
    (five,) = carried([Line(5, real_time=True)], 5, 90)
    yield (
        "Five modems with full queues for 90 s at 20 dB",
        f"{min(five):.0f} to {max(five):.0f} B/s; the least is {5 * min(five) / sum(five):.0%} of "
        f"an equal share, and {5 * min(five) / alone:.0%} of a fifth of a lone sender's "
        f"{alone:.0f} B/s",
        "50%",
    )


def cost() -> Iterator[Row]:
    for snr_db in (20, -1):
        before, start = time.process_time(), time.monotonic()
        carried([Line(real_time=True, snr_db=snr_db)], 2, 30)
        share = (time.process_time() - before) / (time.monotonic() - start) / 2
        yield (
            f"An end of a busy link at {snr_db} dB, with half of the simulated line",
            f"{share:.0%} of a core",
            "25%",
        )


def memory() -> Iterator[Row]:
    wire, megabytes = Wire(step=0.04), []
    wire.loss = 0.05
    sender, receiver = wire.ends
    while sender.counters.acknowledged < 100_000:
        while sender.station.send(bytes(100), receiver.address):
            pass
        wire.run(2)
        receiver.received.clear()
        if sender.counters.acknowledged >= 20_000:
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            megabytes.append(pages * resource.getpagesize() / 2**20)
    yield (
        "The state machine's memory after 20,000 and 100,000 packets, with 5% of frames lost",
        f"{megabytes[0]:.1f} and {megabytes[-1]:.1f} MB",
        "flat",
    )


def main() -> None:
    parts = {part.__name__: part for part in (memory, both_ways, tcp, adaptation, sharing, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}; default all")
    parser.add_argument("--serve-tun", choices=PATHS, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)}")
    if arguments.serve_tun:
        return serve_tun(arguments.serve_tun)
    for name in arguments.parts or parts:
        for row in parts[name]():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
