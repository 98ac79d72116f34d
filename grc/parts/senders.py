# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that make a signal."""

from typing import Any

from gnuradio import nbplc

from .fields import Block, block, choice, detail, field, only, optional, shown_if_set, switch
from .shared import MASK_TEXT, VOLTS, mac_fields, mask_fields, message, rate_field
from .templates import MAC_NETWORK, MASK, WITH_MAC, arguments_if, callback, keywords


def _modulation_field(family: str) -> Block:
    names = next(plan.modulations for plan in nbplc.band_plans() if plan.family == family)
    default = "qpsk" if family == "ghnem" else "dqpsk"
    hide = only(f"plan.family == '{family}'")
    return field(f"modulation_{family}", "Modulation", "string", default, options=names, hide=hide)


def sender(
    id: str,
    label: str,
    families: str,
    own: list[Block],
    arguments: str,
    documentation: str,
    maker: str = "",
    **parts: Any,
) -> Block:
    fields = [
        *mask_fields(families),
        rate_field(),
        optional("level", "Level (dBuV)", "raw", "None"),
        *map(_modulation_field, families.split()),
        switch("fec", "Coded", True, hide=only("plan.family == 'prime'")),
        detail(
            "tone_map", "Tone map (None: all groups)", "raw", "None", when="plan.family == 'g3'"
        ),
        detail(
            "syncp_phases",
            "SYNCP phases (default: the table)",
            "raw",
            "[]",
            when="plan == 'g3-cenelec-b'",
        ),
        shown_if_set(switch("shaping", "Shaping", True)),
        optional("crest", "Crest (dB)", "raw", "None"),
        optional("equalise", "Equalise curve", "file_open"),
        detail("gap", "Gap after a frame (s)", "real", 0),
        *own,
    ]
    modulation = "${ context.get('modulation_' + plan.family) }"
    curve = f"nbplc.grc_curve(${{equalise}}, {MASK})"
    shape = f"shaping=${{shaping}}, crest_db=${{crest}}, equalise={curve}"
    signal = keywords(
        modulation=modulation, shaping="${shaping}", crest_db="${crest}", equalise=curve
    )
    level = f"nbplc.grc_level(${{level}}, {MASK}, {signal})"
    make = (
        f"nbplc.{maker or id}({MASK}, ${{samp_rate}}, level_dbuv={level}, {shape}, "
        f"gap_seconds=${{gap}}, modulation={modulation}, {arguments}"
        "${ ', fec=' + fec if plan.family == 'prime' else '' }"
        "${ ', tone_map=' + tone_map if plan.family == 'g3' else '' }"
        "${ ', syncp_phases=' + syncp_phases if plan == 'g3-cenelec-b' else '' })"
    )
    documentation += """

        A notch is a frequency or a range in Hz, as in 63.3e3 or [63.3e3, (70e3, 74e3)], whose tones
        stay silent. The S-FSK notch is that from 63 to 74 kHz. The tones outside the plan are its
        PMSC, which are permanently masked, and 'Masked tones' silences others by their numbers.
        Shaping is the filter that keeps the signal inside the limits.

        G3's tone map says which groups of tones carry data, so that a bad part of the band can be
        left out. A group has 6 tones in CENELEC A, and 3 in the other plans. Give the groups'
        numbers from the lowest, as in [0, 1, 5], or the same as bits, 0x23. The other tones are
        still sent, with filler: only a notch silences a tone.

        The level is the r.m.s. value of the payload symbols. None is the plan's default, and "max"
        is the highest that passes the standard's limits. The crest holds every peak to at most
        that many dB over the level; "max" needs one, since the peaks of later frames are otherwise
        unknown. The equalise curve is a file with the response from this block to the line, in any
        form that a transducer's file may have. The block undoes that response, so that the tones
        are flat on the line."""
    documentation += MASK_TEXT
    documentation += """ The level, modulation and tone map can change between frames too.
        Their keys on the control port are level_dbuv, modulation and tone_map."""
    callbacks = [
        callback(f"set_level({level})"),
        callback(f"set_mask({MASK})"),
        callback(f"set_modulation({modulation})"),
        callback("set_tone_map(${ tone_map if plan.family == 'g3' else None })"),
    ]
    return block(
        id,
        label,
        make,
        documentation,
        parameters=fields,
        outputs=[VOLTS],
        callbacks=callbacks,
        **parts,
    )


def senders() -> list[Block]:
    source = sender(
        "test_signal_source",
        "PLC Signal Source",
        "ghnem g3 prime",
        [
            detail("payload", "Payload (hex)", "string", when="plan.family != 'ghnem'"),
            optional("seconds", "Seconds (0: endless)", "real", 0),
            optional("frames", "Frames (0: endless)", "int", 0),
            detail("seed", "Seed", "int", 0),
        ],
        "seconds=${seconds}, frames=${frames}, seed=${seed}, payloads=${ '[]' if plan.family "
        "== 'ghnem' else 'nbplc.grc_payloads(' + payload + ')' }",
        """Sends the measuring signal of G.9901 B.3, in volts: the longest frames, filled with
        random data. If you give a payload, it sends that in every frame instead. For G.hnem it
        sends a test signal with the tones of Annex A, not G.9902 frames.""",
        inputs=[message("control")],
    )
    transmitter = sender(
        "frame_transmitter",
        "PLC Frame Transmitter",
        "g3 prime",
        [
            choice("continuous", "Output", {"True": "Unbroken stream", "False": "Bursts only"}),
            detail("queue_length", "Queue (PDUs)", "int", 1024),
            *mac_fields(
                field("source", "From address", "int", 0, hide=only(WITH_MAC)),
                field("destination", "To address", "int", 1, hide=only(WITH_MAC)),
            ),
        ],
        "continuous=${continuous}, queue_length=${queue_length}"
        + arguments_if(
            WITH_MAC, f"source=${{source}}, destination=${{destination}}, {MAC_NETWORK}"
        ),
        """Sends each PDU as a G3-PLC or PRIME frame, in volts. A PDU's metadata may set
        modulation, tone_map, fec, delimiter, pdc, fcs and ssca for its frame. When the queue is
        full, the newest PDU is dropped.

        A frame's payload is padded, and must fit in one frame. As a packet, a PDU gets a MAC header
        and checks, and is cut into as many frames as it needs. A Frame Receiver that is set alike
        then gives it exactly as it was sent, or not at all. The address 0xffff is every node. PRIME
        links a node with the base, whose address is 0.

        The output is either the frames alone, as tagged bursts, or an unbroken stream with silence
        between them. Our USRP and HackRF sinks take either. A sound card and a simulated line need
        the unbroken stream, and a stock sink that reads packet_len needs bursts.""",
        maker=f"${{ 'packet' if {WITH_MAC} else 'frame' }}_transmitter",
        inputs=[message("pdus"), message("control")],
    )
    return [source, transmitter, _series_block(), *_own_tone_blocks()]


def _series_block() -> Block:
    return block(
        "series_source",
        "PLC Series Source",
        f"nbplc.series_source({MASK}, ${{samp_rate}}, series=${{series}}, snr_db=${{snr_db}}, "
        "level_dbuv=${level}, noise=${noise_file} or ${noise} or None, "
        "frame_bytes=${frame_bytes}, gap_seconds=${gap}, seed=${seed}, source=${source}, "
        f"destination=${{destination}}, {MAC_NETWORK}, "
        "modulation=${ context.get('modulation_' + plan.family) }"
        "${ ', fec=' + fec if plan.family == 'prime' else '' })",
        """Sends a numbered series of MAC frames that tests a receiver, in volts, and then ends.
        The command nbplc score counts those that arrived, from a modem's log or from a recording
        such as a PLC File Sink writes.

        The SNR per tone and the level are a number each. One of them may instead be steps, written
        as (FROM, TO, STEP). With an SNR of None there is no noise, and a level of None is the
        plan's default.

        The noise is white, bursts, carrier or supply, or else the recording that you name. A shape
        takes its size as in bursts:2.9e-3:20 or carrier:60k:30, where the last number is its
        height in dB over the white noise. Noise keeps no limit, so a radio must send it only into
        a cable.""",
        parameters=[
            *mask_fields("g3 prime"),
            rate_field(),
            *map(_modulation_field, ("g3", "prime")),
            switch("fec", "Coded", True, hide=only("plan.family == 'prime'")),
            field("series", "Frames at each step", "int", 100),
            field("snr_db", "SNR per tone (dB)", "raw", "None"),
            field("level", "Level (dBuV)", "raw", "None"),
            optional("noise", "Noise (default: white)", "string"),
            optional("noise_file", "Noise recording", "file_open"),
            detail("frame_bytes", "Frame bytes (None: 100)", "raw", "None"),
            detail("gap", "Gap (s; None: 10 to 20 ms)", "raw", "None"),
            detail("source", "From address", "int", 0),
            detail("destination", "To address", "int", 1),
            detail("pan", "PAN", "int", "0x781d", when="plan.family == 'g3'"),
            detail(
                "sna",
                "Subnetwork address",
                "string",
                "02:00:00:00:00:01",
                when="plan.family == 'prime'",
            ),
            detail("seed", "Seed", "int", 0),
        ],
        outputs=[VOLTS],
    )


def _own_tone_blocks() -> list[Block]:
    modulator = block(
        "ofdm_modulator",
        "PLC OFDM Modulator",
        f"nbplc.ofdm_modulator({MASK}, ${{bits}}, level_dbuv=${{level}}, gains_db=${{gains}})",
        """Makes one OFDM symbol from each input vector, which holds a complex value for every tone
        of the plan, lowest first. The output is in volts, at the plan's own sample rate. Its
        sidelobes break the limits, so put a Shaping Filter after it.

        Without a level, a value of 1 gives a cosine of 1 V peak. With one, values of magnitude 1 on
        all live tones give that r.m.s. level. The gains, one for every tone of the plan, come on
        top of it."""
        + MASK_TEXT
        + " The keys level_dbuv and gains_db change the level and the gains.",
        parameters=[
            *mask_fields(),
            choice(
                "bits",
                "Guard for",
                {"2": "1 or 2 bits a tone", "4": "3 or 4 bits a tone", "0": "Header"},
                hide=only("plan.family == 'ghnem'"),
            ),
            field("level", "Level (dBuV)", "raw", "None"),
            optional("gains", "Gain of each tone (dB)", "real_vector", "[]"),
            choice("output_rate", "${ 'Output at ' + plan.own_rate }", {"own": "the plan's rate"}),
        ],
        inputs=[
            {"domain": "stream", "dtype": "complex", "vlen": "${ int(plan.tones) }"},
            message("control"),
        ],
        outputs=[VOLTS],
        callbacks=[
            callback(f"set_mask({MASK})"),
            callback("set_level(${level})"),
            callback("set_gains(${gains})"),
        ],
    )
    shaping = block(
        "shaping_filter",
        "PLC Shaping Filter",
        f"nbplc.shaping_filter({MASK}, ${{samp_rate}})",
        """The filter that the transmitters use, for any stream of volts. It passes the live tones,
        and clears the notches and all that lies outside the band. Give it the same notches as the
        modulator."""
        + MASK_TEXT,
        parameters=[*mask_fields(), rate_field()],
        inputs=[VOLTS, message("control")],
        outputs=[VOLTS],
        callbacks=[callback(f"set_mask({MASK})")],
    )
    return [modulator, shaping]
