# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, overload

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

_Outcome = Literal["pass", "fail", "inconclusive", "not_assessed"]
_Range = tuple[float, float]

__version__: str
PORT_LOSS_DB: float
"""How much less a V network's port shows than the voltage between line and neutral."""
NARROW_RBW_HZ: float
"""CISPR 16-1-1's bandwidth for band A, up to 150 kHz."""
WIDE_RBW_HZ: float
"""CISPR 16-1-1's bandwidth for band B, from 150 kHz."""
NOISE_BANDWIDTH: float
"""The measuring filters' noise bandwidth over their -6 dB bandwidth."""
FLAT_SHARE: float
"""Up to this share of its sample rate a recorder is trusted, unless the set-up says more."""
SFSK_RANGE_HZ: _Range
"""The range that G3 keeps clear for S-FSK modems."""
MOST_OFFSET_HZ: float
"""The farthest that a search for a radio's frequency offset reaches."""
PRIME_CHIRP_HZ: _Range
"""Where the sweep of PRIME's preamble starts and stops."""
PRIME_HEADER_PILOTS: int
"""How many tones of a PRIME header symbol are pilots."""
PRIME_PAYLOAD_PILOTS: int
"""How many tones of a PRIME payload symbol are pilots."""

class ofdm_parameters:
    sample_rate_hz: float
    fft_size: int
    overlap: int
    header_guard: int
    preamble_symbols: float
    carriers: int
    def guard(self, bits_per_tone: int = 2) -> int: ...
    def cyclic_prefix(self, bits_per_tone: int = 2) -> int: ...
    def symbol_period(self, bits_per_tone: int = 2) -> int: ...

class band_plan:
    name: str
    clause: str
    family: Literal["ghnem", "g3", "prime"]
    region: Literal["cenelec-a", "cenelec-bcd", "fcc", "arib"]
    ofdm: ofdm_parameters
    first_tone: int
    last_tone: int
    default_level_dbuv: float
    tone_count: int
    spacing_hz: float
    first_hz: float
    last_hz: float
    skirt_hz: float
    pmsc: list[int]
    minimum_rate_hz: float
    modulations: list[str]
    def check_rate(self, sample_rate: float) -> None: ...

def band_plans() -> list[band_plan]: ...
def find_plan(name: str) -> band_plan: ...

class tone_mask:
    plan: band_plan
    notches: list[_Range]
    live: list[int]
    notched: list[int]
    masked_tones: list[int]
    variants: list[str]
    warnings: list[str]
    fch_symbols: int | None
    def __init__(
        self,
        plan: str,
        notches: Sequence[float | _Range] | float = (),
        sfsk: bool = False,
        masked_tones: Sequence[int] | int = (),
        variants: Sequence[str] | str = (),
    ) -> None: ...
    def with_variants(self, variants: Sequence[str]) -> tone_mask: ...
    def same_as(self, other: tone_mask) -> bool: ...

class limit:
    rule: str
    detector: Literal["peak", "quasi_peak", "average", "rms"]
    rbw_hz: float
    points: list[tuple[float, float]]
    clause: str
    evidence: Literal["standard", "recalled", "inferred", "unknown", "user"]
    relative: bool
    span: _Range
    logarithmic: bool
    def __init__(
        self,
        rule: str,
        detector: str,
        rbw_hz: float,
        points: Sequence[tuple[float, float]],
        *,
        logarithmic: bool = True,
        clause: str = "user",
    ) -> None: ...
    @overload
    def level_at(self, frequency_hz: float) -> float: ...
    @overload
    def level_at(self, frequency_hz: NDArray[Any]) -> NDArray[np.float64]: ...

def fcc_15_107c() -> limit: ...
def limits(
    mask: tone_mask,
    *,
    device_class: int = 122,
    three_phase: bool = False,
    overrides: Mapping[str, float] = ...,
    lines: Sequence[limit] = (),
) -> list[limit]: ...

class ofdm_modulator(gr.sync_interpolator):
    def __init__(
        self,
        mask: tone_mask,
        bits_per_tone: int = 2,
        *,
        level_dbuv: float | None = None,
        gains_db: Sequence[float] = (),
    ) -> None: ...
    def sample_rate(self) -> float: ...
    def set_level(self, level_dbuv: float | None) -> None: ...
    def set_gains(self, gains_db: Sequence[float]) -> None: ...
    def set_mask(self, mask: tone_mask) -> None: ...
    def mask(self) -> tone_mask: ...

class shaping_filter(gr.block):
    def __init__(self, mask: tone_mask, sample_rate: float) -> None: ...
    def set_mask(self, mask: tone_mask) -> None: ...
    def mask(self) -> tone_mask: ...
    def delay(self) -> int: ...

class encoded_frame:
    payload: bytes
    stages: dict[str, list[int]]
    header_phases: list[list[int]]
    payload_phases: list[list[int]]
    preamble_phases: list[int]

def frame_variants(plan: band_plan) -> dict[str, str]: ...
def encode_frame(mask: tone_mask, payload: bytes, **frame: Any) -> encoded_frame: ...
def largest_payload(mask: tone_mask, **frame: Any) -> int: ...
def tones_per_group(plan: band_plan) -> int: ...
def frame_caveat(plan: band_plan, modulation: str = "") -> str: ...

class burst_source(gr.sync_block):
    def sample_rate(self) -> float: ...
    def set_level(self, level_dbuv: float | None) -> None: ...
    def set_mask(self, mask: tone_mask) -> None: ...
    def mask(self) -> tone_mask: ...
    def set_tone_map(self, tone_map: int | Sequence[int] | None) -> None: ...
    def set_modulation(self, modulation: str) -> None: ...
    def frames_sent(self) -> int: ...

class test_signal_source(burst_source):
    def __init__(
        self,
        mask: tone_mask,
        sample_rate: float | None = None,
        *,
        level_dbuv: float | None = None,
        shaping: bool = True,
        gap_seconds: float = 0,
        seconds: float = 0,
        frames: int = 0,
        seed: int = 0,
        payloads: Sequence[bytes] = (),
        crest_db: float | None = None,
        equalise: Sequence[tuple[float, float]] = (),
        **frame: Any,
    ) -> None: ...
    def shortest_burst(self) -> int: ...

MOST_BOOST_DB: float
"""The equaliser lifts no tone by more than this over the one that needs the least."""

def equaliser_gains(
    mask: tone_mask, loss: Sequence[tuple[float, float]]
) -> list[tuple[float, float]]: ...

class frame_transmitter(burst_source):
    def __init__(
        self,
        mask: tone_mask,
        sample_rate: float | None = None,
        *,
        level_dbuv: float | None = None,
        shaping: bool = True,
        gap_seconds: float = 0,
        continuous: bool = False,
        queue_length: int = 1024,
        crest_db: float | None = None,
        equalise: Sequence[tuple[float, float]] = (),
        **frame: Any,
    ) -> None: ...
    def send(self, payload: bytes, **frame: Any) -> bool: ...
    def set_packer(
        self, pack: Callable[[bytes, tone_mask, dict[str, Any]], list[bytes]]
    ) -> None: ...
    def finish(self) -> None: ...
    def dropped(self) -> int: ...
    def refused(self) -> int: ...

class heard_tones:
    values: NDArray[np.complex64]
    channel: NDArray[np.complex64]
    chirp_gain: complex

class unread_preamble:
    start_sample: int
    tones: heard_tones
    header_bits: list[int]
    is_a_codeword: bool

class decoded_frame:
    start_sample: int
    samples: int
    modulation: str
    delimiter: str
    fch_variant: str
    header: dict[str, int]
    payload: bytes
    checks: dict[str, bool]
    ok: bool
    snr_db: float
    evm_db: float
    clock_offset_ppm: float | None
    frequency_offset_hz: float | None
    tone_snr_db: list[float]
    tone_power_dbuv: list[float]
    corrected_bits: int
    corrected_bytes: int
    iterations: int
    symbol_seconds: NDArray[np.float32]
    symbol_evm_db: NDArray[np.float32]
    symbol_noise_dbuv: NDArray[np.float32]
    constellation: NDArray[np.complex64]
    tones: heard_tones

class frame_receiver(gr.block):
    def __init__(self, mask: tone_mask, sample_rate: float, keep_frames: bool = False) -> None: ...
    def set_mask(self, mask: tone_mask) -> None: ...
    def mask(self) -> tone_mask: ...
    def set_unpacker(self, unpack: Callable[[decoded_frame, tone_mask, Any], Any]) -> None: ...
    def keep_tones(self) -> None: ...
    def take_frames(self) -> list[decoded_frame]: ...
    def take_unread(self) -> list[unread_preamble]: ...
    def unread_preambles(self) -> int: ...

class frame_decoder(gr.block):
    def __init__(self, mask: tone_mask) -> None: ...
    def set_mask(self, mask: tone_mask) -> None: ...
    def mask(self) -> tone_mask: ...

class line_channel(gr.block):
    def __init__(self, sample_rate: float, *, seed: int = 0, **settings: Any) -> None: ...
    def configure(self, **settings: Any) -> None: ...

class frame_summary:
    found: int
    good: int
    evm_db: float | None
    snr_db: float | None
    tone_snr_db: list[float]
    kept: list[decoded_frame]

class trace:
    name: str
    rbw_hz: float
    window_seconds: float
    seconds: float
    measured: bool
    settled: bool
    frequency_hz: NDArray[np.float64]
    peak_dbuv: NDArray[np.float32]
    quasi_peak_dbuv: NDArray[np.float32]
    average_dbuv: NDArray[np.float32]
    rms_dbuv: NDArray[np.float32]
    floor_dbuv: NDArray[np.float32]
    pause_dbuv: NDArray[np.float32]
    input: str

class stretch:
    span: _Range
    result: _Outcome
    input: str
    obstacle: str
    excess_db: float
    worst_hz: float
    has_emission: bool

class condition:
    id: str
    text: str

class rule_result:
    sender_dbuv: float | None
    sender_address: str
    id: str
    result: _Outcome
    line: limit
    reading_db: float | None
    limit_db: float | None
    margin_db: float | None
    frequency_hz: float | None
    peak_bound: bool
    note: str
    input: str
    stretches: list[stretch]

class check_result:
    noise_dbuv: float | None
    senders_dbuv: list[float]
    mask: tone_mask
    verdict: _Outcome
    rules: list[rule_result]
    traces: list[trace]
    span: _Range
    seconds: float
    signal_found: bool
    clipped: bool
    gaps: int
    bandwidth: _Range | None
    level_dbuv: float | None
    duty: float | None
    headroom_db: float | None
    frequency_offset_hz: float | None
    frames: frame_summary
    computed: bool
    conditions: list[condition]
    required: _Range | None
    tone_power_dbuv: list[float]

class check_options:
    flat_to_hz: float | None
    def validate(self) -> None: ...
    curve: list[tuple[float, float]]
    def trusted_span(self) -> _Range: ...
    name: str
    computed: bool | None
    calibrated: bool
    span: _Range | None
    full_scale: float | None
    def __init__(self, **settings: Any) -> None: ...
    def changed(self, **settings: Any) -> check_options: ...
    def correction_at(self, frequency_hz: ArrayLike) -> Any: ...

class input_facts:
    recording: str
    recording_digest: str
    recording_seconds: float | None
    saved_time: float | None
    def __init__(self, **facts: Any) -> None: ...
    def to_pmt(self) -> Any: ...
    def applied_to(self, stated: check_options) -> check_options: ...

class clip_detector:
    def __init__(self, full_scale: float | None = None) -> None: ...
    def feed(self, samples: ArrayLike) -> None: ...
    def clipped(self) -> bool: ...

class display_axis:
    start_hz: float
    step_hz: float
    points: int
    def __init__(self, start_hz: float = 0, step_hz: float = 150, points: int = 1024) -> None: ...

class emi_receiver(gr.sync_block):
    def __init__(
        self,
        sample_rate: float,
        options: check_options = ...,
        narrow_top_hz: float = 150e3,
        axis: display_axis = ...,
    ) -> None: ...
    def on_finish(self, handler: Callable[[list[trace]], object]) -> None: ...
    def traces(self) -> list[trace]: ...
    def gaps(self) -> int: ...
    def clipped(self) -> bool: ...

class mask_checker(gr.sync_block):
    def __init__(
        self,
        mask: tone_mask,
        sample_rate: float,
        options: check_options = ...,
        axis: display_axis = ...,
    ) -> None: ...
    def set_mask(self, mask: tone_mask) -> None: ...
    def mask(self) -> tone_mask: ...
    def on_finish(self, handler: Callable[[check_result], object]) -> None: ...
    def result(self) -> check_result: ...

class analyser_trace:
    swept: bool
    conductor: str
    over_range_hz: list[float]
    dwell_seconds: float | None
    held: bool
    vbw_hz: float | None
    frequency_hz: NDArray[np.float64]
    level_dbuv: NDArray[np.float64]
    detector: str | None
    rbw_hz: float | None
    def __init__(
        self,
        frequency_hz: ArrayLike,
        level_dbuv: ArrayLike,
        detector: str | None = None,
        rbw_hz: float | None = None,
        swept: bool = False,
        vbw_hz: float | None = None,
        conductor: str = "",
        over_range_hz: Sequence[float] = (),
        dwell_seconds: float | None = None,
        held: bool = False,
    ) -> None: ...

def check_traces(
    mask: tone_mask, traces: Sequence[analyser_trace], options: check_options = ...
) -> check_result: ...
def combine(
    mask: tone_mask, results: Sequence[check_result], options: check_options = ...
) -> check_result: ...
def ambient_levels(traces: Sequence[trace]) -> list[analyser_trace]: ...

class interval_result:
    number: int
    first_sample: int
    samples: int
    last: bool
    settling: bool
    near_a_break: bool
    options: check_options
    start_time: float | None
    facts: input_facts
    resumed_at: int | None
    verdict: Literal["pass", "fail", "inconclusive", "idle"]
    result: check_result

class line_monitor(gr.sync_block):
    def __init__(
        self,
        mask: tone_mask,
        sample_rate: float,
        options: check_options = ...,
        interval_seconds: float = 1,
        history_seconds: float = 0,
        judges: bool = True,
    ) -> None: ...
    def set_mask(self, mask: tone_mask) -> None: ...
    def mask(self) -> tone_mask: ...
    def running(self) -> bool: ...
    def position(self) -> int: ...
    def on_interval(self, handler: Callable[[interval_result], list[Any]] | None) -> None: ...
    def history(self, first: int, count: int) -> tuple[int, NDArray[np.float32]]: ...

class line_to_radio(gr.block):
    def __init__(
        self,
        sample_rate: float,
        format: str,
        full_scale_volts: float,
        *,
        sideband: bool = False,
        bursts: bool = False,
        leading_zeros: int = 0,
        trailing_zeros: int = 0,
        centre_hz: float = 0,
        line_centre_hz: float | None = None,
        buffer_samples: int = 0,
        bursts_only: bool = False,
    ) -> None: ...
    def set_centre(self, hz: float) -> None: ...
    def set_full_scale(self, volts: float) -> None: ...
    def clipped(self) -> int: ...
    def peak_volts(self) -> float: ...
    def underruns(self) -> int: ...

class _lead_meter:
    def give(self, seconds: float, now: float) -> None: ...
    def seconds(self, now: float) -> float: ...
    def underruns(self) -> int: ...

class send_guard(gr.sync_block):
    def __init__(
        self,
        sample_rate: float,
        converter: line_to_radio,
        *,
        mask: tone_mask | None = None,
        assumed_mask: tone_mask | None = None,
        mute: bool = False,
    ) -> None: ...
    def set_mask(self, mask: tone_mask | None) -> None: ...
    def set_mute(self, mute: bool) -> None: ...
    def muted(self) -> bool: ...
    def faults(self) -> list[str]: ...

def largest_offset(plan: band_plan, sample_rate: float, centre_hz: float) -> float: ...

class radio_to_line(gr.block):
    def __init__(
        self,
        sample_rate: float,
        *,
        sideband: bool = True,
        centre_hz: float = 0,
        line_centre_hz: float | None = None,
        top_hz: float = 30e6,
        volts_per_unit: float = 1,
        clip_level: float | None = None,
        clip_envelope: bool = False,
        line_rate: float | None = None,
        mask: tone_mask | None = None,
        max_offset_hz: float = 0,
        offset_hz: float | None = None,
        tune_hz: float | None = None,
    ) -> None: ...
    def configure(self, **settings: Any) -> None: ...
    def why_unheard(self, samples: NDArray[Any]) -> str: ...
    def set_mask(self, mask: tone_mask) -> None: ...
    def mask(self) -> tone_mask | None: ...
    def frequency_offset_hz(self) -> float | None: ...
    def line_rate(self) -> float: ...
    def span(self) -> _Range: ...
    def start_seconds(self) -> float: ...

class driver_guard(gr.block):
    def __init__(self, driver: Any, *, logs: bool = True) -> None: ...
    def fault(self) -> str: ...
    def has_started(self) -> bool: ...
    def is_stuck(self) -> bool: ...

class repeat_guard(gr.block):
    def __init__(self, buffer_samples: int, buffers: int) -> None: ...

class test_network:
    name: str
    clause: str
    lines: int
    def line_impedance(self, hz: float) -> complex: ...
    def impedance(self, hz: float) -> complex: ...

def test_networks() -> list[test_network]: ...
def find_network(name: str) -> test_network: ...
def default_network(plan: band_plan) -> test_network: ...

class termination(gr.sync_block):
    def __init__(
        self,
        network: str,
        sample_rate: float,
        source_ohms: float,
        source_henries: float = 0,
        at_port: bool = False,
    ) -> None: ...
    def delay(self) -> int: ...

def _forward_input_port(outer: Any, port: str, inner: Any) -> None: ...
def _forward_output_port(outer: Any, port: str, inner: Any) -> None: ...
def _setting_name(key: str) -> str: ...
def _use_setting_names(names: Mapping[str, str]) -> None: ...
