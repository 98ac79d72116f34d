# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that make a signal."""

from typing import Any

from gnuradio import nbplc

from .fields import (
    MASK,
    VOLTS,
    Block,
    block,
    choice,
    field,
    keywords,
    mask_fields,
    message,
    only,
    part_unless,
    rate_field,
    switch,
)


def sender(
    id: str,
    label: str,
    families: str,
    own: list[Block],
    arguments: str,
    documentation: str,
    **parts: Any,
) -> Block:
    modulations = {
        plan.family: plan.modulations
        for plan in nbplc.band_plans()
        if plan.family in families.split()
    }
    fields = [
        *mask_fields(families),
        rate_field(),
        field("level", "Level (dBuV)", "raw", "None", hide=part_unless("level", "None")),
    ]
    for family, names in modulations.items():
        default = "qpsk" if family == "ghnem" else "dqpsk"
        fields.append(
            field(
                f"modulation_{family}",
                "Modulation",
                "string",
                default,
                options=names,
                hide=only(f"plan.family == '{family}'"),
            )
        )
    fields += [
        switch("fec", "Coded", True, hide=only("plan.family == 'prime'")),
        field("tone_map", "Tone map", "raw", "None", hide=only("plan.family == 'g3'", "part")),
        field(
            "syncp_phases",
            "SYNCP phases (default: the table)",
            "raw",
            "[]",
            hide=only("plan == 'g3-cenelec-b'", "part"),
        ),
        switch("shaping", "Shaping", True, hide="${ 'part' if shaping else 'none' }"),
        field("crest", "Crest (dB)", "raw", "None", hide=part_unless("crest", "None")),
        field("equalise", "Equalise curve", "file_open", hide=part_unless("equalise")),
        field("gap", "Gap after a frame (s)", "real", 0, hide="part"),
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
        f"nbplc.{id}({MASK}, ${{samp_rate}}, level_dbuv={level}, {shape}, "
        f"gap_seconds=${{gap}}, modulation={modulation}, {arguments}"
        "${ ', fec=' + fec if plan.family == 'prime' else '' }"
        "${ ', tone_map=' + tone_map if plan.family == 'g3' else '' }"
        "${ ', syncp_phases=' + syncp_phases if plan == 'g3-cenelec-b' else '' })"
    )
    documentation += """

        A notch is a frequency or a range in Hz, as in [63.3e3, (70e3, 74e3)], whose tones stay
        silent. The S-FSK notch is that from 63 to 74 kHz. Masked tones are silenced by their
        numbers. Shaping is the filter that keeps the signal inside the limits.

        The level is the r.m.s. value of the payload symbols. None is the plan's default, and "max"
        is the highest that passes the standard's limits. The crest holds every peak to at most
        that many dB over the level; "max" needs one, since the peaks of later frames are otherwise
        unknown. The equalise curve is a file with the response from this block to the line, in any
        form that nbplc check --transducer reads. The block undoes that response, so that the tones
        are flat on the line.

        Level, notches and modulation can change between frames, through a variable or through a
        dictionary on the control port with any of the keys level_dbuv, modulation, notches, sfsk
        and tone_map."""
    callbacks = [f"set_level({level})", f"set_mask({MASK})", f"set_modulation({modulation})"]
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
            field(
                "payload", "Payload (hex)", "string", hide=only("plan.family != 'ghnem'", "part")
            ),
            field(
                "seconds",
                "Seconds (0: endless)",
                "real",
                0,
                hide=part_unless("seconds"),
            ),
            field("frames", "Frames (0: endless)", "int", 0, hide=part_unless("frames")),
            field("seed", "Seed", "int", 0, hide="part"),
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
            field("queue_length", "Queue (PDUs)", "int", 1024, hide="part"),
        ],
        "continuous=${continuous}, queue_length=${queue_length}",
        """Sends each PDU as a G3-PLC or PRIME frame, in volts. A PDU's metadata may set
        modulation, tone_map, fec, delimiter, pdc, fcs and ssca for its frame. When the queue is
        full, the newest PDU is dropped.

        The output is either the frames alone, as tagged bursts, or an unbroken stream with silence
        between them. Choose 'Bursts only' for a USRP. A HackRF, a sound card and a live receiver
        need the unbroken stream.""",
        inputs=[message("pdus"), message("control")],
    )
    modulator = block(
        "ofdm_modulator",
        "PLC OFDM Modulator",
        f"nbplc.ofdm_modulator({MASK}, ${{bits}})",
        """Makes one OFDM symbol from each input vector, which holds a complex value for every tone
        of the plan, lowest first. A value of 1 gives a cosine of 1 V peak. The output is in volts,
        at the plan's own sample rate. The block has no filter against the tones' sidelobes, so its
        output alone fails the limits.""",
        parameters=[
            *mask_fields(),
            choice(
                "bits",
                "Guard for",
                {"2": "1 or 2 bits a tone", "4": "3 or 4 bits a tone", "0": "Header"},
                hide=only("plan.family == 'ghnem'"),
            ),
        ],
        inputs=[{"domain": "stream", "dtype": "complex", "vlen": "${ int(plan.tones) }"}],
        outputs=[VOLTS],
    )
    return [source, transmitter, modulator]
