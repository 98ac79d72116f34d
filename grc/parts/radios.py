# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that join a radio to the line's volts."""

from typing import Any

from gnuradio.nbplc.radios.drivers.soapy import hackrf_stages

from .fields import Block, block, choice, detail, field, only, shown_if_set, switch
from .setting_fields import BY_KEY, setting_field
from .shared import MASK_TEXT, VOLTS, mask_fields, message, plan_field, rate_field
from .templates import MASK, arguments_if, callback, keywords

SAMPLES = {"domain": "stream", "dtype": "complex"}
FULL_SCALE_TEXT = """

    Full scale is the peak voltage on the line that just fills the device's converter. No radio may
    touch the mains without an isolating coupler. This block was tried only against a mock."""
SEARCH_TEXT = (
    """

    No two crystals agree, so the block searches for the plan's signal around its place, and shifts
    each frame back by its own offset. The search needs the sender's notches, and reaches 50 kHz at
    most. If the radio is further off than that, give its known error, which is positive if it runs
    fast."""
    + MASK_TEXT
)
USRP_TEXT = """Connects the line's volts to a USRP. At baseband it needs an LFRX or LFTX
    daughterboard, whose gain is 0; an N210 then needs the subdevice A:A, and an X310 the antenna A.
    The block refuses a sample rate that the device lacks. Without a gain or a full scale of your
    own, a B200 or an E300 gets the middle of its gain, and another USRP its least. """
HACKRF_TEXT = """Connects the line's volts to a HackRF, as an upper sideband with the middle of the
    plan's band at the RF centre. A HackRF is not rated under 1 MHz, so it needs a frequency
    converter between it and the line. """
CARD_TEXT = """Connects the line's volts to a sound card. Use an ALSA hw: device, since a sound
    server may resample without telling. At 192 kS/s a card holds only CENELEC A and PRIME."""

GUARD_TEXT = """

    The block logs a stream that was made for another sample rate, clipping, and each rule of G.9901
    that the signal breaks, once each. It can also send silence for as long as that lasts. The rules
    are judged beside the stream, so a second or two of a bad signal is sent before it is noticed.
    Our senders and the Shaping Filter tell the block their mask. For another signal, or to hold it
    to other notches, choose 'The notches here'."""

OWN_MASK = "own_mask == 'True'"
JUDGED_MASK = f"{MASK} if ${{own_mask}} else None"
GUARD = f"mask={JUDGED_MASK}, mute=${{mute}}"
GUARD_CALLBACKS = [
    callback(f"set_mask({JUDGED_MASK})"),
    callback("set_mute(${mute})"),
    callback("set_full_scale(${full_scale})"),
]
GUARDED_INPUTS = [VOLTS, message("control", hide=f"${{ not {OWN_MASK} }}")]
TUNING_KEYS = ("tune", "ppm", "max_offset")
"""What a receiver needs besides the RF centre. TUNING passes them on."""
TUNING = "tune_hz=${tune}, ppm=${ppm}, max_offset_hz=${max_offset}"
AT_RF = "mode == 'rf'"
DEVICE = "device_args=${device_args}, gain_db=${gain}"
USRP = (
    f"'${{plan}}', ${{samp_rate}}, centre_hz=${{ centre if {AT_RF} else None }}, {DEVICE}, "
    "subdevice=${subdevice}, antenna=${antenna}"
)
HACKRF = f"'${{plan}}', centre_hz=${{centre}}, {DEVICE}"


def _guard_fields(with_plan: bool = False) -> list[Block]:
    """Without a plan, for a block that has its own."""
    masks = {"False": "The sender's mask", "True": "The notches here"}
    plan, *notches = mask_fields(shown=OWN_MASK)
    return [
        shown_if_set(switch("mute", "Mute while the signal has a fault")),
        choice("own_mask", "Judge by", masks, hide="part"),
        *([plan] if with_plan else []),
        *notches,
    ]


def _centre_field(shown: str = "True") -> Block:
    return setting_field(BY_KEY["centre"], hide=only(shown))


def _tuning_fields(*keys: str, shown: str = "True") -> list[Block]:
    return [setting_field(BY_KEY[key], hide=only(shown, "part")) for key in keys]


def _device_fields(gain_db: int | None) -> list[Block]:
    gain = field("gain", "Gain (dB)", "real", gain_db)
    if gain_db is None:
        gain |= {"label": "Gain (dB; None: the usual)", "dtype": "raw"}
    return [detail("device_args", "Device arguments", "string"), gain]


def _usrp_fields() -> list[Block]:
    modes = {"baseband": "Baseband (LFTX, LFRX)", "rf": "Sideband at an RF centre"}
    return [
        choice("mode", "Mode", modes),
        rate_field("2.5e6"),
        _centre_field(AT_RF),
        *_device_fields(None),
        detail("subdevice", "Subdevice", "string"),
        detail("antenna", "Antenna", "string"),
    ]


def _card_fields() -> list[Block]:
    return [rate_field("192e3"), field("device", "Device", "string", "hw:0")]


def _radio(
    id: str, label: str, fields: list[Block], arguments: str, text: str, **parts: Any
) -> Block:
    make = f"nbplc.{id}({arguments}, full_scale_volts=${{full_scale}})"
    flags = ["python", "throttle"]
    return block(id, label, make, text + FULL_SCALE_TEXT, parameters=fields, flags=flags, **parts)


def _sink(id: str, label: str, fields: list[Block], arguments: str, text: str) -> Block:
    scale = field("full_scale", "Full scale (V)", "real", 8)
    has_plan = any(each["id"] == "plan" for each in fields)
    fields = [*fields, scale, *_guard_fields(with_plan=not has_plan)]
    guarded = {"inputs": GUARDED_INPUTS, "callbacks": GUARD_CALLBACKS}
    return _radio(id, label, fields, f"{arguments}, {GUARD}", text + GUARD_TEXT, **guarded)


def _source(
    id: str, label: str, fields: list[Block], arguments: str, text: str, **parts: Any
) -> Block:
    scale = field("full_scale", "Full scale (V)", "real", 1)
    return _radio(id, label, [*fields, scale], arguments, text, outputs=[VOLTS], **parts)


def _sinks() -> list[Block]:
    usrp = _sink(
        "usrp_sink",
        "PLC USRP Sink",
        [
            plan_field(),
            *_usrp_fields(),
            *_tuning_fields("ppm", shown=AT_RF),
            switch("bursts", "Input is tagged bursts", True),
        ],
        USRP + ", bursts=${bursts}" + arguments_if(AT_RF, "ppm=${ppm}"),
        USRP_TEXT + "If the input is tagged bursts, nothing is sent between them.",
    )
    hackrf = _sink(
        "hackrf_sink",
        "PLC HackRF Sink",
        [plan_field(), _centre_field(), *_device_fields(0), *_tuning_fields("ppm")],
        HACKRF + ", ppm=${ppm}",
        HACKRF_TEXT + "It takes 12 MS/s. Its gain is from 0 to 47 dB.",
    )
    card = _sink(
        "sound_card_sink",
        "PLC Sound Card Sink",
        _card_fields(),
        "${samp_rate}, device=${device}",
        CARD_TEXT,
    )
    return [usrp, hackrf, card]


def _sources() -> list[Block]:
    following = {"inputs": [message("control")], "callbacks": [callback(f"set_mask({MASK})")]}
    usrp = _source(
        "usrp_source",
        "PLC USRP Source",
        [*mask_fields(shown=AT_RF), *_usrp_fields(), *_tuning_fields(*TUNING_KEYS, shown=AT_RF)],
        USRP + arguments_if(AT_RF, f"mask={MASK}, {TUNING}"),
        USRP_TEXT
        + """With the device at 2.5 MS/s, the output is 2.5 MS/s at baseband, usable up to 1 MHz.
        From an RF centre it is 1.25 MS/s, usable from 9 to 600 kHz."""
        + SEARCH_TEXT,
        **following,
    )
    hackrf = _source(
        "hackrf_source",
        "PLC HackRF Source",
        [
            *mask_fields(),
            _centre_field(),
            *_device_fields(round(sum(hackrf_stages(None, sending=False).values()))),
            *_tuning_fields(*TUNING_KEYS),
        ],
        f"{HACKRF}, mask={MASK}, {TUNING}",
        HACKRF_TEXT
        + """The output is 1.5 MS/s, usable from 9 to 730 kHz. The gain is the LNA's plus the
        VGA's, an even number from 0 to 102 dB."""
        + SEARCH_TEXT,
        **following,
    )
    card = _source(
        "sound_card_source",
        "PLC Sound Card Source",
        [*_card_fields(), detail("channel", "Channel", "int", 1)],
        "${samp_rate}, device=${device}, channel=${channel}",
        CARD_TEXT,
    )
    return [usrp, hackrf, card]


def _converters() -> list[Block]:
    """For any radio that has a stock block."""
    centre = setting_field(BY_KEY["centre"])
    tune = field("tune", "Radio tuned to (Hz)", "real", 0)
    placing = {"centre_hz": "${centre} or None", "tune_hz": "${tune}", "ppm": "${ppm}"}
    receiving = f"nbplc.Tuning({keywords(**placing, max_offset_hz='${max_offset}')})"
    line_centre = f"nbplc.grc_line_centre('${{plan}}', ${{samp_rate}}, {keywords(**placing)})"
    placing_text = """

        The RF centre is the radio frequency of the middle of the plan's band, and must be the same
        at both ends of a link. 'Radio tuned to' is the frequency that you gave the radio's own
        block. Tune beside the band, so that the radio's spike at its tuning stays out of the
        signal. Both can change while the flowgraph runs."""
    to_line = block(
        "radio_to_line",
        "PLC Radio to Line",
        f"{receiving}.converter(${{samp_rate}}, {MASK}, line_rate=${{line_rate}}, "
        "volts_per_unit=${volts_per_unit}, clip_level=${clip_level})",
        """Turns the complex samples of any receiver into the line's volts, for the Frame Receiver
        and the measuring blocks. The line's rate must be the radio's times or divided by a power
        of two. Unless you have measured the volts per unit, set 'Input is in volts' to No in the
        blocks that judge. For a receiver that hears the line directly, leave the RF centre at 0.

        Lost samples are noticed only if the source tags them, which a Pluto Source does not. Until
        the first frame is found, the block logs what it sees instead."""
        + placing_text
        + SEARCH_TEXT,
        parameters=[
            *mask_fields(),
            rate_field() | {"label": "Radio's sample rate"},
            field("line_rate", "Line's sample rate", "real", "samp_rate"),
            centre,
            tune,
            *_tuning_fields("ppm", "max_offset"),
            detail("volts_per_unit", "Volts per unit", "real", 1),
            detail("clip_level", "I or Q clips at (None: never)", "raw", "None"),
        ],
        inputs=[SAMPLES, message("control")],
        outputs=[VOLTS],
        callbacks=[
            callback(f"configure(**{receiving}.keywords(${{samp_rate}}, {MASK}))"),
            callback(f"configure({keywords(volts_per_unit='${volts_per_unit}')})"),
        ],
    )
    to_radio = block(
        "line_to_radio",
        "PLC Line to Radio",
        "nbplc.guarded_converter('${plan}', ${samp_rate}, ${full_scale}, bursts=${bursts}, "
        f"centre_hz={line_centre}, {GUARD}, buffer_samples=${{buffer_samples}})",
        """Turns the line's volts into complex samples at the same rate, as an upper sideband for
        any radio's own sink. Full scale is the peak voltage that becomes a magnitude of 1, and
        larger samples are limited.

        Some sinks take only whole buffers, and would keep a burst's end until the next burst. For
        those, give the buffer's size: a Pluto Sink's own setting, or 131072 for a HackRF."""
        + placing_text
        + GUARD_TEXT,
        parameters=[
            plan_field(),
            rate_field(),
            centre,
            tune,
            *_tuning_fields("ppm"),
            field("full_scale", "Full scale (V)", "real", 8),
            switch("bursts", "Input is tagged bursts", hide="part"),
            detail("buffer_samples", "Sink takes whole buffers of (samples)", "int", 0),
            *_guard_fields(),
        ],
        inputs=GUARDED_INPUTS,
        outputs=[SAMPLES],
        callbacks=[callback(f"set_centre({line_centre})"), *GUARD_CALLBACKS],
    )
    return [to_line, to_radio]


def radio_blocks() -> list[Block]:
    return [*_sinks(), *_sources(), *_converters()]
