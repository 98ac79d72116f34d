# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that join a radio to the line's volts."""

from .fields import (
    MASK,
    SAMPLES,
    TUNING,
    VOLTS,
    Block,
    block,
    choice,
    field,
    keywords,
    mask_fields,
    only,
    plan_field,
    ppm_field,
    rate_field,
    switch,
    tuning_fields,
)

FULL_SCALE_TEXT = """

    Full scale is the peak voltage on the line that just fills the device's converter. No radio may
    touch the mains without an isolating coupler. This block was tried only against a mock."""
SEARCH_TEXT = """

    No two crystals agree, so the block searches for the plan's signal around its place, and shifts
    each frame back by its own offset. The search needs the sender's notches, and reaches 50 kHz at
    most. If the radio is further off than that, give its known error, which is positive if it runs
    fast."""
USRP_TEXT = """Connects the line's volts to a USRP. At baseband it needs an LFRX or LFTX
    daughterboard, whose gain is 0; an N210 then needs the subdevice A:A, and an X310 the antenna A.
    The block refuses a sample rate that the device lacks. """
HACKRF_TEXT = """Connects the line's volts to a HackRF, as an upper sideband with the middle of the
    plan's band at the RF centre. A HackRF is not rated under 1 MHz, so it needs a frequency
    converter between it and the line. """
CARD_TEXT = """Connects the line's volts to a sound card. Use an ALSA hw: device, since a sound
    server may resample without telling. At 192 kS/s a card holds only CENELEC A and PRIME."""

AT_RF = "mode == 'rf'"
DEVICE = "device_args=${device_args}, gain_db=${gain}"
USRP = (
    f"'${{plan}}', ${{samp_rate}}, centre_hz=${{ centre if {AT_RF} else None }}, {DEVICE}, "
    "subdevice=${subdevice}, antenna=${antenna}"
)
HACKRF = f"'${{plan}}', centre_hz=${{centre}}, {DEVICE}"


def _only_at_rf(arguments: str) -> str:
    """A template of arguments that a USRP at baseband does not get."""
    return f"\n% if {AT_RF}:\n    , {arguments}\n% endif\n"


def _centre_field(shown: str = "True") -> Block:
    return field("centre", "RF centre (Hz)", "real", 0, hide=only(shown))


def _device_fields() -> list[Block]:
    return [
        field("device_args", "Device arguments", "string", hide="part"),
        field("gain", "Gain (dB)", "real", 0),
    ]


def _usrp_fields() -> list[Block]:
    modes = {"baseband": "Baseband (LFTX, LFRX)", "rf": "Sideband at an RF centre"}
    return [
        choice("mode", "Mode", modes),
        rate_field("2.5e6"),
        _centre_field(AT_RF),
        *_device_fields(),
        field("subdevice", "Subdevice", "string", hide="part"),
        field("antenna", "Antenna", "string", hide="part"),
    ]


def _card_fields() -> list[Block]:
    return [rate_field("192e3"), field("device", "Device", "string", "hw:0")]


def _radio(
    id: str, label: str, fields: list[Block], arguments: str, text: str, **parts: list[Block]
) -> Block:
    made = block(
        id,
        label,
        f"nbplc.{id}({arguments}, full_scale_volts=${{full_scale}})",
        text + FULL_SCALE_TEXT,
        parameters=fields,
        **parts,
    )
    return made | {"flags": ["python", "throttle"]}


def _sink(id: str, label: str, fields: list[Block], arguments: str, text: str) -> Block:
    scale = field("full_scale", "Full scale (V)", "real", 8)
    return _radio(id, label, [*fields, scale], arguments, text, inputs=[VOLTS])


def _source(id: str, label: str, fields: list[Block], arguments: str, text: str) -> Block:
    scale = field("full_scale", "Full scale (V)", "real", 1)
    return _radio(id, label, [*fields, scale], arguments, text, outputs=[VOLTS])


def _sinks() -> list[Block]:
    usrp = _sink(
        "usrp_sink",
        "PLC USRP Sink",
        [
            plan_field(hide=only(AT_RF)),
            *_usrp_fields(),
            ppm_field(AT_RF),
            switch("bursts", "Input is tagged bursts", True),
        ],
        USRP + ", bursts=${bursts}" + _only_at_rf("ppm=${ppm}"),
        USRP_TEXT + "If the input is tagged bursts, samples outside a burst are dropped.",
    )
    hackrf = _sink(
        "hackrf_sink",
        "PLC HackRF Sink",
        [plan_field(), _centre_field(), *_device_fields(), ppm_field()],
        HACKRF + ", ppm=${ppm}",
        HACKRF_TEXT + "Give it an unbroken stream at 12 MS/s. Its gain is from 0 to 47 dB.",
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
    usrp = _source(
        "usrp_source",
        "PLC USRP Source",
        [*mask_fields(shown=AT_RF), *_usrp_fields(), *tuning_fields(AT_RF)],
        USRP + _only_at_rf(f"mask={MASK}, {TUNING}"),
        USRP_TEXT
        + """With the device at 2.5 MS/s, the output is 2.5 MS/s at baseband, usable up to 1 MHz.
        From an RF centre it is 1.25 MS/s, usable from 9 to 600 kHz."""
        + SEARCH_TEXT,
    )
    hackrf = _source(
        "hackrf_source",
        "PLC HackRF Source",
        [*mask_fields(), _centre_field(), *_device_fields(), *tuning_fields()],
        f"{HACKRF}, mask={MASK}, {TUNING}",
        HACKRF_TEXT
        + """The output is 1.5 MS/s, usable from 9 to 730 kHz. The gain is the LNA's plus the
        VGA's, an even number from 0 to 102 dB."""
        + SEARCH_TEXT,
    )
    card = _source(
        "sound_card_source",
        "PLC Sound Card Source",
        [*_card_fields(), field("channel", "Channel", "int", 1, hide="part")],
        "${samp_rate}, device=${device}, channel=${channel}",
        CARD_TEXT,
    )
    return [usrp, hackrf, card]


def _converters() -> list[Block]:
    """For any radio that has a stock block."""
    centre = field("centre", "RF centre (Hz; 0: the line itself)", "real", 0)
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
        blocks that judge. For a receiver that hears the line directly, leave the RF centre at 0."""
        + placing_text
        + SEARCH_TEXT,
        parameters=[
            *mask_fields(),
            rate_field() | {"label": "Radio's sample rate"},
            field("line_rate", "Line's sample rate", "real", "samp_rate"),
            centre,
            tune,
            *tuning_fields()[1:],
            field("volts_per_unit", "Volts per unit", "real", 1, hide="part"),
            field("clip_level", "I or Q clips at (None: never)", "raw", "None", hide="part"),
        ],
        inputs=[SAMPLES],
        outputs=[VOLTS],
        callbacks=[
            f"configure(**{receiving}.keywords(${{samp_rate}}, {MASK}))",
            f"configure({keywords(volts_per_unit='${volts_per_unit}')})",
        ],
    )
    to_radio = block(
        "line_to_radio",
        "PLC Line to Radio",
        "nbplc.line_to_radio(${samp_rate}, 'fc32', ${full_scale}, sideband=True, "
        f"bursts=${{bursts}}, centre_hz={line_centre})",
        """Turns the line's volts into complex samples at the same rate, as an upper sideband for
        any radio's own sink. Full scale is the peak voltage that becomes a magnitude of 1, and
        larger samples are limited."""
        + placing_text,
        parameters=[
            plan_field(),
            rate_field(),
            centre,
            tune,
            ppm_field(),
            field("full_scale", "Full scale (V)", "real", 8),
            switch("bursts", "Input is tagged bursts", hide="part"),
        ],
        inputs=[VOLTS],
        outputs=[SAMPLES],
        callbacks=[f"set_centre({line_centre})", "set_full_scale(${full_scale})"],
    )
    return [to_line, to_radio]


def radio_blocks() -> list[Block]:
    return [*_sinks(), *_sources(), *_converters()]
