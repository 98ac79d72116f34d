# SPDX-License-Identifier: GPL-3.0-or-later
"""One timed job a process, so that each has its own cores and memory. Prints the job's figure."""

import resource
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, digital, fft, gr, nbplc
from gnuradio.nbplc import flowgraph
from gnuradio.nbplc.flowgraph import collected
from numpy.typing import NDArray

OUTPUT_SAMPLES = 100_000_000


def best_of(
    runs: int, job: Callable[[], object], clock: Callable[[], float] = time.perf_counter
) -> float:
    times = []
    for _ in range(runs):
        start = clock()
        job()
        times.append(clock() - start)
    return min(times)


def repeated(samples: NDArray[Any], total: float) -> Iterator[NDArray[Any]]:
    for start in range(0, round(total), len(samples)):
        yield samples[: round(total) - start]


def emi_receiver(rate: str, seconds: str) -> float:
    """Wall seconds, from making the block to having its traces."""
    noise = 1e-3 * np.random.default_rng(0).standard_normal(1 << 20, np.float32)

    def job() -> None:
        receiver = nbplc.emi_receiver(float(rate))
        flowgraph.run(
            flowgraph.ChunkSource(repeated(noise, float(rate) * float(seconds)), 1), receiver
        )
        receiver.traces()

    job()  # the peer is timed warm too
    return best_of(3, job)


def _cpu_per_megasample(make_chain: Callable[[], list[Any]], item_size: int) -> float:
    def job() -> None:
        chain = make_chain()
        flowgraph.run(*chain, blocks.head(item_size, OUTPUT_SAMPLES), blocks.null_sink(item_size))

    return best_of(2, job, time.process_time) / (OUTPUT_SAMPLES / 1e6)


def _qpsk(count: int) -> list[complex]:
    return [1j ** int(quarter) for quarter in np.random.default_rng(0).integers(4, size=count)]


def _plan_of(tones: str) -> Any:
    return nbplc.tone_mask({"36": "g3-cenelec-a", "72": "g3-fcc"}[tones])


def _length_tag(length: int) -> list[Any]:
    return [gr.python_to_tag((0, pmt.intern("packet_len"), pmt.from_long(length), pmt.PMT_NIL))]


def our_modulator(tones: str) -> float:
    values = _qpsk(int(tones) * 1000)
    return _cpu_per_megasample(
        lambda: [
            blocks.vector_source_c(values, True, int(tones)),
            nbplc.ofdm_modulator(_plan_of(tones)),
        ],
        gr.sizeof_float,
    )


def stock_modulator(tones: str) -> float:
    values = _qpsk(816 // int(tones) * int(tones))
    return _cpu_per_megasample(
        lambda: [
            blocks.vector_source_c(values, True, 1, _length_tag(len(values))),
            digital.ofdm_carrier_allocator_cvc(
                256, [list(range(23, 23 + int(tones)))], [[]], [[]], [], "packet_len", False
            ),
            fft.fft_vcc(256, False, [], False),
            digital.ofdm_cyclic_prefixer(256, 286, 8, "packet_len"),
        ],
        gr.sizeof_gr_complex,
    )


def our_transmitter(tones: str) -> float:
    payloads = [np.random.default_rng(n).bytes(200) for n in range(16)]
    return _cpu_per_megasample(
        lambda: [nbplc.test_signal_source(_plan_of(tones), payloads=payloads)], gr.sizeof_float
    )


def stock_transmitter(tones: str) -> float:
    carriers = list(range(23, 23 + int(tones)))
    sync = [[1.0 * (k - 128 in carriers) for k in range(256)]] * 2
    return _cpu_per_megasample(
        lambda: [
            blocks.vector_source_b(list(range(200)), True, 1, _length_tag(200)),
            digital.ofdm_tx(
                256,
                30,
                "packet_len",
                [carriers],
                [[22]],
                [[1]],
                1,
                2,
                *sync,
                rolloff=8,
                scramble_bits=True,
            ),
        ],
        gr.sizeof_gr_complex,
    )


def hackrf_chain(plan: str, crest: str = "") -> float:
    """Wall seconds for each second of signal."""

    def job() -> None:
        source = nbplc.test_signal_source(
            nbplc.tone_mask(plan), 12e6, seconds=5, crest_db=float(crest) if crest else None
        )
        flowgraph.run(
            source, nbplc.line_to_radio(12e6, "sc8", 8, sideband=True), blocks.null_sink(2)
        )

    return best_of(2, job) / 5


def frames_at_the_limit(plan: str, crest: str, noise_dbuv: str) -> float:
    """The share of 100-byte DQPSK frames at the highest level that come through white noise."""
    mask, count = nbplc.tone_mask(plan), 100
    payloads = [b"\0" + np.random.default_rng(n).bytes(99) for n in range(count)]
    signal = {"frames": count, "payloads": payloads, "crest_db": float(crest) or None}
    level = nbplc.highest_level(mask, **signal).level_dbuv
    source = nbplc.test_signal_source(mask, level_dbuv=level, **signal)
    rate = source.sample_rate()
    line = collected(source, nbplc.line_channel(rate, noise_dbuv=float(noise_dbuv)))
    frames = nbplc.decode(nbplc.Recording.from_array(line, rate), mask)
    return sum(frame.payload[:100] in payloads for frame in frames) / count


def frame_receiver(plan: str, modulation: str) -> float:
    """Wall seconds for each second of back-to-back 100-byte frames, with noise 20 dB down."""
    mask = nbplc.tone_mask(plan)
    payloads = [b"\0" + np.random.default_rng(n).bytes(99) for n in range(16)]
    source = nbplc.test_signal_source(
        mask, level_dbuv=120, seconds=10, shaping=False, payloads=payloads, modulation=modulation
    )
    line = collected(source, nbplc.line_channel(source.sample_rate(), noise_dbuv=100))

    def job() -> None:
        frames = nbplc.decode(nbplc.Recording.from_array(line, source.sample_rate()), mask)
        assert sum(frame.ok for frame in frames) == source.frames_sent()

    return best_of(3, job) / 10


def offset_search(plan: str, traffic: str, max_offset_hz: str) -> float:
    """CPU seconds for each second of complex samples at 1 MS/s, from them to the frames.

    The band is "empty", or "full" as in frame_receiver(). The frames lie 0.9 of the search away.
    """
    mask, rate, seconds, search_hz = nbplc.tone_mask(plan), 1e6, 5, float(max_offset_hz)
    payloads = [b"\0" + np.random.default_rng(n).bytes(99) for n in range(16)]
    if mask.plan.family == "ghnem":
        payloads = []
    source = nbplc.test_signal_source(
        mask, rate, level_dbuv=120, seconds=seconds, shaping=False, payloads=payloads
    )
    middle_hz = (mask.plan.first_hz + mask.plan.last_hz) / 2
    radio = nbplc.line_to_radio(
        rate, "fc32", 8, sideband=True, centre_hz=middle_hz - 0.9 * search_hz
    )
    line = nbplc.line_channel(rate, gain=1 if traffic == "full" else 0, noise_dbuv=100)
    samples = collected(source, line, radio, dtype=np.complex64)
    search = {"mask": mask, "max_offset_hz": search_hz} if search_hz else {}

    def job() -> None:
        converter = nbplc.radio_to_line(rate, centre_hz=middle_hz, **search)
        receiver = nbplc.frame_receiver(mask, converter.line_rate(), keep_frames=True)
        played = flowgraph.ChunkSource(iter([samples]), rate, np.complex64)
        flowgraph.run(played, converter, receiver)
        good = sum(frame.ok for frame in receiver.take_frames())
        assert good == (source.frames_sent() if traffic == "full" else 0)

    return best_of(3, job, time.process_time) / seconds


def recorded_check(plan: str) -> float:
    """CPU seconds to judge 5 s of frames with pauses, as a noisy 12-bit recorder takes them."""
    rate, volts_per_count = 2e6, 12 / 4096
    source = nbplc.test_signal_source(nbplc.tone_mask(plan), rate, seconds=5, gap_seconds=0.02)
    line = collected(source, nbplc.line_channel(rate, noise_dbuv=70))
    volts = np.round(line / volts_per_count) * volts_per_count

    def job() -> None:
        nbplc.assess(nbplc.Recording.from_array(volts, rate), nbplc.Setup(plan=plan))

    return best_of(2, job, time.process_time)


def guard_cost(plan: str) -> float:
    """The share of a core that a sink's judging adds, in real time at 2.5 MS/s."""
    rate, seconds = 2.5e6, 8
    volts = collected(nbplc.test_signal_source(nbplc.tone_mask(plan), rate, seconds=1))

    def cpu_seconds(converter: Any) -> float:
        paced = [blocks.head(4, round(seconds * rate)), blocks.throttle(4, rate)]
        began = time.process_time()
        flowgraph.run(blocks.vector_source_f(volts, True), *paced, converter, blocks.null_sink(8))
        return time.process_time() - began

    bare = cpu_seconds(nbplc.line_to_radio(rate, "fc32", 8, sideband=True))
    return (cpu_seconds(nbplc.guarded_converter(plan, rate)) - bare) / seconds


def link_delay(plan: str, rate: str) -> float:
    """The longest time, beyond its frame's own, that a packet takes through a throttled line."""
    mask, hz = nbplc.tone_mask(plan), float(rate)
    sender = nbplc.packet_transmitter(mask, hz, continuous=True)
    receiver, store = nbplc.packet_receiver(mask, hz), blocks.message_debug()
    line = [blocks.throttle(4, hz), nbplc.line_channel(hz, noise_dbuv=60)]
    graph = flowgraph.connected(sender, *line, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.start()
    delays = []
    for number in range(20):
        time.sleep(0.037)
        began = time.monotonic()
        sender.send(b"hello")
        while store.num_messages() == number:
            time.sleep(0.001)
        frame_samples = pmt.to_python(pmt.car(store.get_message(number)))["samples"]
        delays.append(time.monotonic() - began - frame_samples / hz)
    graph.stop()
    graph.wait()
    return float(max(delays))


def _monitor(
    chain: list[Any], rate: float, plan: str, listener: Callable[[Any], object] = id
) -> None:
    monitor = nbplc.compliance_monitor(nbplc.Setup(plan=plan, require=(9e3, 150e3)), rate)
    monitor.add_listener(listener)
    flowgraph.run(*chain, monitor)
    assert monitor.summary()["intervals"]["pass"] > 0


def usrp_monitor(plan: str) -> float:
    """CPU seconds for each second at 2.5 MS/s."""
    samples = collected(nbplc.test_signal_source(nbplc.tone_mask(plan), 2.5e6, seconds=1)).astype(
        np.complex64
    )

    def job() -> None:
        source = flowgraph.ChunkSource(repeated(samples, 25e6), 1, np.complex64)
        _monitor([source, nbplc.radio_to_line(2.5e6, sideband=False)], 2.5e6, plan)

    return best_of(2, job, time.process_time) / 10


def hackrf_monitor(plan: str, max_offset_hz: str = "26e3") -> float:
    """Wall seconds for each second of bytes at 12 MS/s, with the default search at 433 MHz."""
    source = nbplc.test_signal_source(nbplc.tone_mask(plan), 12e6, seconds=1)
    pairs = collected(source, nbplc.line_to_radio(12e6, "sc8", 6.5, sideband=True), dtype=np.int16)

    def job() -> None:
        line = nbplc.radio_to_line(
            12e6,
            top_hz=730e3,
            volts_per_unit=6.5 / 127,
            mask=nbplc.tone_mask(plan),
            max_offset_hz=float(max_offset_hz),
        )
        played = flowgraph.ChunkSource(repeated(pairs, 120e6), 1, np.int16)
        as_bytes = blocks.vector_to_stream(1, 2)
        _monitor(
            [played, as_bytes, blocks.interleaved_char_to_complex(False), line],
            line.line_rate(),
            plan,
        )

    return best_of(2, job) / 10


def monitor_growth() -> float:
    """Peak memory after an hour of signal over that after six minutes."""
    samples = collected(nbplc.test_signal_source(nbplc.tone_mask("g3-cenelec-a"), seconds=10))
    peaks = {}

    def note(report: dict[str, Any]) -> None:
        if report["seconds"] in (360, 3600):
            peaks[report["seconds"]] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

    _monitor(
        [flowgraph.ChunkSource(repeated(samples, 3600 * 400e3), 1)], 400e3, "g3-cenelec-a", note
    )
    return peaks[3600] / peaks[360]


def missed_bursts(count: str) -> float:
    """Of so many 100 ms bursts, 20 dB over the line, at random times and frequencies."""
    rate, random, mask = 400e3, np.random.default_rng(0), nbplc.tone_mask("g3-cenelec-a")
    traffic = collected(nbplc.test_signal_source(mask, seconds=5))
    lines = [x for x in nbplc.limits(mask) if x.detector == "quasi_peak"]

    def chunks() -> Iterator[NDArray[Any]]:
        for number in range(int(count)):
            hz, start = random.uniform(96e3, 190e3), round(random.uniform(0, 1) * rate)
            level = next(x.level_at(hz) for x in lines if x.span[0] <= hz <= x.span[1]) + 20
            chunk = traffic * (number % 2)
            chunk[start : start + 40_000] += (
                2**0.5 * 10 ** (level / 20 - 6) * np.sin(2 * np.pi * hz / rate * np.arange(40_000))
            )
            yield chunk

    seen = set()

    def note(report: dict[str, Any]) -> None:
        if report["event"] == "violation_start":
            seen.add(report["seconds"] // 5)

    _monitor([flowgraph.ChunkSource(chunks(), 1)], rate, mask.plan.name, note)
    return int(count) - len(seen)


if __name__ == "__main__":
    print(globals()[sys.argv[1]](*sys.argv[2:]))
