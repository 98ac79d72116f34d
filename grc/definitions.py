# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the .block.yml files beside it, so that every block offers the same plans and fields.

Run it with scripts/python after a change. Block and parameter ids are stored in users' flowgraphs.
"""

import textwrap
from pathlib import Path
from typing import Any

import yaml
from gnuradio import nbplc

Block = dict[str, Any]

MASK = "nbplc.tone_mask('${plan}', ${notches}, ${sfsk}, ${masked_tones})"
MASK_ASSERT = "${ nbplc.valid_mask(plan, notches, sfsk, masked_tones) }"
RATE_ASSERT = "${ samp_rate >= float(plan.least_rate) }"
VOLTS = {"domain": "stream", "dtype": "float"}
COUPLER = (
    "No radio may touch the mains without an isolating coupler. This block was tried only against "
    "a mock."
)


def field(id: str, label: str, dtype: str, default: object = "", **more: Any) -> Block:
    return {"id": id, "label": label, "dtype": dtype, "default": str(default), **more}


def choice(id: str, label: str, options: dict[str, str], **more: Any) -> Block:
    return field(
        id,
        label,
        "enum",
        next(iter(options)),
        options=list(options),
        option_labels=list(options.values()),
        **more,
    )


def switch(id: str, label: str, default: bool = False, **more: Any) -> Block:
    return field(
        id, label, "bool", default, options=["False", "True"], option_labels=["No", "Yes"], **more
    )


def only(condition: str, otherwise: str = "none") -> str:
    """A field's `hide`. One that is `part` is in the dialog but not on the canvas."""
    return f"${{ '{otherwise}' if {condition} else 'all' }}"


def message(id: str) -> Block:
    return {"domain": "message", "id": id, "optional": True}


def plan_field(families: str = "ghnem g3 prime", **more: Any) -> Block:
    plans = [plan for plan in nbplc.band_plans() if plan.family in families.split()]
    attributes = {
        "family": [plan.family for plan in plans],
        "region": [plan.region for plan in plans],
        "tones": [plan.tone_count for plan in plans],
        "least_rate": [round(plan.minimum_rate_hz) for plan in plans],
    }
    names = {plan.name: plan.name for plan in plans}
    return choice("plan", "Plan", names, option_attributes=attributes, **more) | {
        "default": "g3-cenelec-a"
    }


def mask_fields(families: str = "ghnem g3 prime", shown: str = "True") -> list[Block]:
    def hide(id: str) -> str:
        # PRIME takes none, but a setting left over from another plan must stay within reach.
        when_unset = "'all' if plan.family == 'prime' else 'part'"
        return f"${{ 'all' if not ({shown}) else 'none' if {id} else {when_unset} }}"

    return [
        plan_field(families, hide=only(shown)),
        field("notches", "Notches (Hz)", "raw", "[]", hide=hide("notches")),
        switch("sfsk", "S-FSK notch", hide=hide("sfsk")),
        field("masked_tones", "Masked tones", "raw", "[]", hide=hide("masked_tones")),
    ]


def rate_field(default: object = "samp_rate") -> Block:
    return field("samp_rate", "Sample rate", "real", default)


def block(id: str, label: str, make: str, documentation: str, **parts: Any) -> Block:
    templates = {"imports": "from gnuradio import nbplc", "make": make}
    if callbacks := parts.pop("callbacks", None):
        templates["callbacks"] = callbacks
    text = "\n\n".join(
        " ".join(part.split()) for part in textwrap.dedent(documentation).split("\n\n")
    )
    head = {"id": f"nbplc_{id}", "label": label, "category": "[NB-PLC]", "flags": ["python"]}
    return head | parts | {"templates": templates, "documentation": text, "file_format": 1}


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
        field(
            "level", "Level (dBuV)", "raw", "None", hide="${ 'part' if level is None else 'none' }"
        ),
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
        field(
            "crest", "Crest (dB)", "raw", "None", hide="${ 'part' if crest is None else 'none' }"
        ),
        field(
            "equalise", "Equalise curve", "file_open", hide="${ 'none' if equalise else 'part' }"
        ),
        field("gap", "Gap after a frame (s)", "real", 0, hide="part"),
        *own,
    ]
    modulation = "${ context.get('modulation_' + plan.family) }"
    curve = f"nbplc.grc_curve(${{equalise}}, {MASK})"
    shape = f"shaping=${{shaping}}, crest_db=${{crest}}, equalise={curve}"
    level = f"nbplc.grc_level(${{level}}, {MASK}, modulation={modulation}, {shape})"
    make = (
        f"nbplc.{id}({MASK}, ${{samp_rate}}, level_dbuv={level}, {shape}, "
        f"gap_seconds=${{gap}}, modulation={modulation}, {arguments}"
        "${ ', fec=' + fec if plan.family == 'prime' else '' }"
        "${ ', tone_map=' + tone_map if plan.family == 'g3' else '' }"
        "${ ', syncp_phases=' + syncp_phases if plan == 'g3-cenelec-b' else '' })"
    )
    asserts = [
        MASK_ASSERT,
        RATE_ASSERT,
        "${ level is None or (crest is not None if level == 'max' else -20 <= level <= 180) }",
        "${ crest is None or crest >= 3 }",
        "${ gap >= 0 }",
    ]
    asserts += [
        f"${{ plan.family != '{family}' or modulation_{family} in {names} }}"
        for family, names in modulations.items()
    ]
    asserts.append(
        "${ plan.family != 'g3' or tone_map is None or "
        "nbplc.largest_payload(nbplc.tone_mask(plan), tone_map=tone_map) > 0 }"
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
        asserts=asserts + parts.pop("asserts"),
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
                hide="${ 'none' if seconds else 'part' }",
            ),
            field(
                "frames", "Frames (0: endless)", "int", 0, hide="${ 'none' if frames else 'part' }"
            ),
            field("seed", "Seed", "int", 0, hide="part"),
        ],
        "seconds=${seconds}, frames=${frames}, seed=${seed}, payloads=${ '[]' if plan.family "
        "== 'ghnem' else 'nbplc.grc_payloads(' + payload + ')' }",
        """Sends the measuring signal of G.9901 B.3, in volts: the longest frames, filled with
        random data. If you give a payload, it sends that in every frame instead. For G.hnem it
        sends a test signal with the tones of Annex A, not G.9902 frames.""",
        inputs=[message("control")],
        asserts=[
            "${ seconds >= 0 and frames >= 0 and seed >= 0 }",
            "${ isinstance(nbplc.grc_payloads(payload), list) }",
        ],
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
        asserts=["${ queue_length > 0 }"],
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
        asserts=[MASK_ASSERT],
        inputs=[{"domain": "stream", "dtype": "complex", "vlen": "${ int(plan.tones) }"}],
        outputs=[VOLTS],
    )
    return [source, transmitter, modulator]


def line_blocks() -> list[Block]:
    settings = {
        "gain": ("Gain", 1),
        "noise_dbuv": ("Noise (dBuV)", None),
        "clock_offset_ppm": ("Clock offset (ppm)", 0),
        "echo_gain": ("Echo gain", 0),
        "echo_seconds": ("Echo delay (s)", 20e-6),
        "mains_hz": ("Mains (Hz)", 50),
        "hum_dbuv": ("Hum (dBuV)", None),
        "interferer_hz": ("Interferer (Hz)", 63.3e3),
        "interferer_dbuv": ("Interferer (dBuV)", None),
        "impulse_dbuv": ("Impulse crest (dBuV)", None),
        "impulse_seconds": ("Impulse decay (s)", 10e-6),
        "burst_dbuv": ("Bursts (dBuV)", None),
        "burst_seconds": ("Burst width (s)", 1e-3),
        "burst_degrees": ("Burst start (degrees)", 0),
        "noise_slope_db_per_khz": ("Noise slope (dB/kHz)", 0),
        "comb_dbuv": ("Comb, each carrier (dBuV)", None),
        "comb_hz": ("Comb spacing (Hz)", 10e3),
        "recorded_gain": ("Noise recording's gain", 1),
    }
    arguments = [
        *(f"{id}=${{{id}}}" for id in settings),
        "response=nbplc.read_response(${response_file}) or ${response}",
        "recorded_noise=nbplc.read_noise(${noise_file}, ${samp_rate}, rate=${noise_rate} or None, "
        "scale=${noise_scale} or None)",
    ]
    of_the_recording: Block = {"hide": only("noise_file", "part")}
    channel = block(
        "line_channel",
        "PLC Channel",
        f"nbplc.line_channel(${{samp_rate}}, seed=${{seed}}, {', '.join(arguments)})",
        """Simulates a power line: a frequency response, an echo, a clock offset, white or sloped
        noise, mains hum, a carrier, a comb of carriers, and impulses and bursts of noise at twice
        the mains frequency. A level of None turns that effect off. All can change at run time.

        A response is a list of (Hz, dB) pairs such as [(40e3, 0), (90e3, -20)], or a file with a
        table of gains or losses. A noise recording is any waveform that nbplc check reads, and is
        played in a loop.""",
        parameters=[
            rate_field(),
            *(
                field(
                    id,
                    label,
                    "raw" if usual is None else "real",
                    usual,
                    hide=f"${{ 'part' if {id} == {usual} else 'none' }}",
                )
                for id, (label, usual) in settings.items()
            ),
            field(
                "noise_file",
                "Noise recording",
                "file_open",
                hide="${ 'none' if noise_file else 'part' }",
            ),
            field("noise_rate", "Its rate, if it has none", "real", 0, **of_the_recording),
            field(
                "noise_scale", "Its volts per unit (0: the file's)", "real", 0, **of_the_recording
            ),
            field(
                "response",
                "Response (Hz, dB)",
                "raw",
                "[]",
                hide="${ 'all' if response_file else 'none' if response else 'part' }",
            ),
            field(
                "response_file",
                "Response file",
                "file_open",
                hide="${ 'none' if response_file else 'part' }",
            ),
            field("seed", "Seed", "int", 0, hide="part"),
        ],
        asserts=[
            "${ burst_dbuv is None or 0 < burst_seconds <= 0.5 / mains_hz }",
            "${ comb_dbuv is None or samp_rate / 20000 <= comb_hz < samp_rate / 2 }",
            "${ abs(noise_slope_db_per_khz) <= 10 }",
            "${ all(len(point) == 2 for point in response) }",
            "${ samp_rate > 0 }",
            "${ interferer_dbuv is None or 0 < interferer_hz < samp_rate / 2 }",
            "${ 0 <= echo_seconds <= 0.1 }",
        ],
        inputs=[VOLTS],
        outputs=[VOLTS],
        callbacks=[f"configure({argument})" for argument in arguments],
    )
    termination = block(
        "termination",
        "PLC Test Network",
        "nbplc.termination('${network}', ${samp_rate}, ${source_ohms}, ${source_henries}, "
        "${at_port})",
        "Simulates one of the test networks that G.9901 loads a transmitter with. The input is the "
        "transmitter's open-circuit voltage, behind the source's resistance and inductance. The "
        "output is the voltage across the network, or the half of it that a measuring port shows.",
        parameters=[
            choice(
                "network",
                "Network",
                {n.name: f"{n.name} ({n.clause})" for n in nbplc.test_networks()},
            ),
            rate_field(),
            field("source_ohms", "Source (ohm)", "real", 1),
            field("source_henries", "Source (H)", "real", 0, hide="part"),
            switch("at_port", "At a port (half)", hide=only("network != 'fcc'")),
        ],
        asserts=["${ source_ohms > 0 and source_henries >= 0 }"],
        inputs=[VOLTS],
        outputs=[VOLTS],
    )
    return [channel, termination]


def file_blocks() -> list[Block]:
    sink = block(
        "signal_file_sink",
        "PLC File Sink",
        "nbplc.signal_file_sink(${path}, ${samp_rate})",
        "Writes volts as .f32, .sigmf-meta, .wav or .npy. The file appears under its name only "
        "when the flowgraph stops, so that it is never seen half written.",
        parameters=[field("path", "File", "file_save", "signal.sigmf-meta"), rate_field()],
        asserts=["${ path.lower().endswith(('.f32', '.sigmf-meta', '.wav', '.npy')) }"],
        inputs=[VOLTS],
    )
    source = block(
        "signal_file_source",
        "PLC File Source",
        "nbplc.signal_file_source(${path}, ${samp_rate}, rate=${file_rate} or None, "
        "scale=${scale} or None, channel=${channel} or None)",
        "Plays any waveform that nbplc check reads, as volts. It does not resample, so it refuses "
        "a file whose sample rate is not the block's.",
        parameters=[
            field("path", "File", "file_open"),
            rate_field(),
            field("file_rate", "Rate, if the file has none", "real", 0, hide="part"),
            field("scale", "Volts per unit (0: the file's)", "real", 0, hide="part"),
            field("channel", "Channel", "string", hide="part"),
        ],
        asserts=["${ scale >= 0 and file_rate >= 0 }"],
        outputs=[VOLTS],
    )
    return [sink, source]


def setup_fields() -> list[Block]:
    own = "not setup_file"
    rules: Block = {"category": "Rules", "hide": only(own, "part")}
    return [
        field(
            "setup_file", "Set-up file", "file_open", hide="${ 'none' if setup_file else 'part' }"
        ),
        *mask_fields(shown=own),
        rate_field(),
        choice(
            "device_class",
            "Class",
            {"122": "122", "134": "134"},
            category="Rules",
            hide=only(f"{own} and plan.region == 'cenelec-bcd'", "part"),
        ),
        switch("three_phase", "Three phases at once", **rules),
        switch("strict", "Judge the transition zones", **rules),
        choice(
            "point",
            "Voltage taken",
            {"line": "Line to neutral", "port": "At a network's port"},
            **rules,
        ),
        field("attenuator_db", "Attenuator (dB)", "real", 0, **rules),
        switch(
            "calibrated",
            "Input is in volts",
            True,
            category="Input",
            hide="${ 'part' if calibrated else 'none' }",
        ),
        field("span", "Input spans (Hz)", "raw", "()", category="Input", hide="part"),
        field(
            "calibration_file",
            "Calibration, for its response",
            "file_open",
            category="Input",
            hide="part",
        ),
    ]


SETUP = (
    f"nbplc.grc_setup(${{setup_file}}, {MASK}, calibrated=${{calibrated}}, span=${{span}}, "
    f"calibration_file=${{calibration_file}}, "
    "device_class=${device_class}, three_phase=${three_phase}, strict=${strict}, "
    "point='${point}', attenuator_db=${attenuator_db})"
)
SETUP_ASSERTS = [
    MASK_ASSERT,
    "${ bool(setup_file) or samp_rate >= float(plan.least_rate) }",
    "${ len(span) in (0, 2) }",
]
SETUP_TEXT = """

    A TOML set-up file, as nbplc check --setup reads it, takes the place of the plan and the rules.
    Behind a radio that is not calibrated, set 'Input is in volts' to No. Only flatness and G3's
    notch are then judged, because they compare the signal with itself."""


def monitor(id: str, label: str, then: str, own: list[Block], documentation: str) -> Block:
    make = (
        f"nbplc.compliance_monitor({SETUP}, ${{samp_rate}}, interval_seconds=${{interval}}, "
        f"hysteresis_db=${{hysteresis}}, name=${{probe_name}}, publish=${{publish}}, "
        "frames=${frames}, sna=nbplc.grc_sna(${sna}), "
        "captures=${captures} and nbplc.CaptureSettings(pathlib.Path(${captures}), ${before}, "
        "${after}, ${captures_cap}) or None)\n"
    )
    saving = {"category": "Captures", "hide": only("captures", "part")}
    made = block(
        id,
        label,
        make + then,
        documentation
        + """ Each interval gets the verdict PASS, FAIL or INCONCLUSIVE, or IDLE if the plan's
        signal is absent and no reading is over a limit. A violation starts when a rule fails, and
        ends after two intervals in a row in which that rule's margin is at least the hysteresis.
        'Publish at' takes a ZeroMQ address, or a port on the loopback interface, where a Probe
        Viewer or nbplc view can follow the reports."""
        + SETUP_TEXT,
        parameters=[
            *setup_fields(),
            field("interval", "Interval (s)", "real", 1),
            field("hysteresis", "Hysteresis (dB)", "real", 1, hide="part"),
            field("publish", "Publish at", "string", hide="${ 'none' if publish else 'part' }"),
            field("probe_name", "Probe's name", "string", hide=only("publish", "part")),
            switch("frames", "List the frames", id == "qt_monitor", hide="part"),
            field(
                "sna",
                "PRIME's subnetwork address",
                "string",
                hide=only("frames and (setup_file or plan.family == 'prime')", "part"),
            ),
            field("captures", "Folder", "string", category="Captures", hide="part"),
            field("before", "Before (s)", "real", 2, **saving),
            field("after", "After (s)", "real", 2, **saving),
            field("captures_cap", "At most (MB)", "real", 1000, **saving),
            *own,
        ],
        asserts=[
            *SETUP_ASSERTS,
            "${ 0.1 <= interval <= 3600 }",
            "${ hysteresis >= 0 }",
            "${ nbplc.grc_sna(sna) != b'' }",
        ],
        inputs=[VOLTS],
        outputs=[message("verdicts"), message("events")],
    )
    made["templates"]["imports"] += "\nimport pathlib"
    return made


def measuring_blocks() -> list[Block]:
    plot = field("plot", "Plot (PNG)", "file_save", hide="${ 'none' if plot else 'part' }")
    gui_hint = field("gui_hint", "GUI Hint", "gui_hint", hide="part")
    return [
        block(
            "frame_receiver",
            "PLC Frame Receiver",
            f"nbplc.frame_receiver({MASK}, ${{samp_rate}})",
            """Finds and decodes frames at any level and polarity. Each frame gives a PDU, whose
            metadata holds ok, checks, start_seconds, the header's fields, snr_db, tone_snr_db,
            evm_db and the number of corrected errors. Damaged frames come out too, so look at ok
            before you trust a payload. PRIME's payload has no check at this layer, and can be
            wrong even when ok is true. The monitor blocks list frames with the MAC's checks, which
            cover it.""",
            parameters=[*mask_fields(), rate_field()],
            asserts=[MASK_ASSERT, RATE_ASSERT],
            inputs=[VOLTS],
            outputs=[message("pdus")],
        ),
        block(
            "emi_receiver",
            "PLC EMI Receiver",
            "nbplc.reporting_receiver(${samp_rate}, ${plot})",
            "Measures as a CISPR 16-1-1 receiver does, in 200 Hz up to 150 kHz (band A) and in "
            "9 kHz above (band B). When the flowgraph stops it prints its readings, and draws its "
            "traces if a plot file is named.",
            parameters=[rate_field(), plot],
            asserts=["${ samp_rate >= 20e3 }"],
            inputs=[VOLTS],
        ),
        block(
            "mask_checker",
            "PLC Mask Checker",
            f"nbplc.reporting_checker({SETUP}, ${{samp_rate}}, ${{plot}})",
            "Judges all of its input by G.9901, and prints the verdict when the flowgraph stops."
            + SETUP_TEXT,
            parameters=[*setup_fields(), plot],
            asserts=SETUP_ASSERTS,
            inputs=[VOLTS],
        ),
        monitor(
            "monitor",
            "PLC Monitor",
            "if ${print_status}:\n    self.${id}.add_listener(nbplc.StatusPrinter())",
            [switch("print_status", "Print the status", True, hide="part")],
            "Judges a power line by G.9901 for as long as the flowgraph runs.",
        ),
        monitor(
            "qt_monitor",
            "QT GUI PLC Monitor",
            "self._${id}_view = "
            "nbplc.MonitorView()\nself.${id}.add_listener(self._${id}_view.add_report)\n${ "
            "gui_hint() % ('self._' + id + '_view') }",
            [gui_hint],
            "Judges a power line by G.9901, and shows the verdict, margins, traces, waterfall and "
            "frames.",
        ),
        block(
            "qt_viewer",
            "QT GUI PLC Probe Viewer",
            "nbplc.ProbeTabs(${addresses})\n${ gui_hint() % ('self.' + id) }",
            "Shows the monitors that publish at these ZeroMQ addresses, a tab each.",
            parameters=[
                field("addresses", "Addresses", "raw", "['tcp://127.0.0.1:5590']"),
                gui_hint,
            ],
            asserts=[
                "${ isinstance(addresses, list) and all(isinstance(a, str) for a in addresses) }"
            ],
        ),
    ]


def radio(
    name: str,
    sending: bool,
    fields: list[Block],
    arguments: str,
    documentation: str,
    asserts: list[str],
) -> Block:
    role = "sink" if sending else "source"
    scale = field("full_scale", "Full scale (V)", "real", 8 if sending else 1)
    made = block(
        f"{name.lower().replace(' ', '_')}_{role}",
        f"PLC {name} {role.title()}",
        f"nbplc.{name.lower().replace(' ', '_')}_{role}({arguments}, "
        f"full_scale_volts=${{full_scale}})",
        f"""{documentation}

        Full scale is the peak voltage on the line that just fills the device's converter.
        {COUPLER}""",
        parameters=[*fields, scale],
        asserts=["${ full_scale > 0 }", *asserts],
        **{"inputs" if sending else "outputs": [VOLTS]},
    )
    return made | {"flags": ["python", "throttle"]}


def radio_blocks(sending: bool) -> list[Block]:
    tuned = [
        field("device_args", "Device arguments", "string", hide="part"),
        field("gain", "Gain (dB)", "real", 0),
    ]
    shared = "device_args=${device_args}, gain_db=${gain}"
    centre_assert = "centre >= nbplc.find_plan(plan).last_hz"
    usrp = radio(
        "USRP",
        sending,
        [
            plan_field(hide=only("mode == 'rf'")),
            choice(
                "mode",
                "Mode",
                {"baseband": "Baseband (LFTX, LFRX)", "rf": "Sideband at an RF centre"},
            ),
            rate_field("2.5e6"),
            field("centre", "RF centre (Hz)", "real", 0, hide=only("mode == 'rf'")),
            *tuned,
            field("subdevice", "Subdevice", "string", hide="part"),
            field("antenna", "Antenna", "string", hide="part"),
            *[switch("bursts", "Input is tagged bursts", True)] * sending,
        ],
        f"'${{plan}}', ${{samp_rate}}, centre_hz=${{ centre if mode == 'rf' else None }}, "
        f"{shared}, subdevice=${{subdevice}}, antenna=${{antenna}}"
        + ", bursts=${bursts}"
        * sending,
        "Connects the line's volts to a USRP. At baseband it needs an LFRX or LFTX daughterboard, "
        "whose gain is 0; an N210 then needs the subdevice A:A, and an X310 the antenna A. The "
        "block refuses a sample rate that the device lacks. "
        + (
            "If the input is tagged bursts, samples outside a burst are dropped."
            if sending
            else (
                "With the device at 2.5 MS/s, the output is 2.5 MS/s at baseband, usable up to "
                "1 MHz. From an RF centre it is 1.25 MS/s, usable from 9 to 600 kHz."
            )
        ),
        [f"${{ mode != 'rf' or {centre_assert} }}", RATE_ASSERT],
    )
    hackrf = radio(
        "HackRF",
        sending,
        [plan_field(), field("centre", "RF centre (Hz)", "real", 0), *tuned],
        f"'${{plan}}', centre_hz=${{centre}}, {shared}",
        "Connects the line's volts to a HackRF, as an upper sideband with the middle of the plan's "
        "band at the RF centre. A HackRF is not rated under 1 MHz, so it needs a frequency "
        "converter between it and the line. "
        + (
            "Give it an unbroken stream at 12 MS/s. Its gain is from 0 to 47 dB."
            if sending
            else "The output is 1.5 MS/s, usable from 9 to 730 kHz. The gain is the LNA's plus the "
            "VGA's, an even number from 0 to 102 dB."
        ),
        [
            f"${{ {centre_assert} }}",
            "${ 0 <= gain <= 47 }" if sending else "${ 0 <= gain <= 102 and gain % 2 == 0 }",
        ],
    )
    card = radio(
        "Sound Card",
        sending,
        [
            rate_field("192e3"),
            field("device", "Device", "string", "hw:0"),
            *[field("channel", "Channel", "int", 1, hide="part")] * (not sending),
        ],
        "${samp_rate}, device=${device}" + ", channel=${channel}" * (not sending),
        "Connects the line's volts to a sound card. Use an ALSA hw: device, since a sound server "
        "may resample without telling. At 192 kS/s a card holds only CENELEC A and PRIME.",
        ["${ samp_rate >= 188e3 }", *["${ channel >= 1 }"] * (not sending)],
    )
    return [usrp, hackrf, card]


def texts() -> dict[str, str]:
    """Each file's name and content."""
    blocks = [
        *senders(),
        *line_blocks(),
        *file_blocks(),
        *measuring_blocks(),
        *radio_blocks(True),
        *radio_blocks(False),
    ]
    yaml.SafeDumper.ignore_aliases = lambda *_: True
    return {
        f"{each['id']}.block.yml": "# Written by definitions.py.\n"
        + yaml.safe_dump(each, sort_keys=False, width=100, default_flow_style=None)
        for each in blocks
    }


if __name__ == "__main__":
    for file_name, text in texts().items():
        Path(__file__).with_name(file_name).write_text(text)
