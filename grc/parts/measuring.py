# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that decode, measure and judge."""

from gnuradio.nbplc import Setup
from gnuradio.nbplc.blocks.grc_support import USUAL_PLAN
from gnuradio.nbplc.settings import Group, settings_of

from .fields import Block, block, choice, detail, field, only, optional, switch
from .setting_fields import setting_code, setting_field, tab_field
from .shared import MASK_TEXT, SETUP_FILE, VOLTS, mac_fields, mask_fields, message, rate_field
from .templates import MAC_NETWORK, MASK, WITH_MAC, arguments_if, callback, setup_code

# The others are those of the mask.
_SETTINGS = [each for each in settings_of(Setup) if each.group not in (Group.PLAN, Group.MASK)]


def setup_fields() -> list[Block]:
    tabs = [
        tab_field(each, "Rules" if each.group is Group.RULES else "Input") for each in _SETTINGS
    ]
    return [SETUP_FILE, *mask_fields(), rate_field(), *tabs]


SETUP = setup_code(**{setting_field(each)["id"]: setting_code(each) for each in _SETTINGS})
SETUP_TEXT = f"""

    A TOML set-up file, as nbplc check reads it, gives the plan and any other setting. A field that
    is not at its default replaces the file's value, or adds to its list. Limit files and transducer
    files are lists, such as ['coupler.csv'], and the limits by rule are such as {{'in-band': 118}}.

    Behind a radio that is not calibrated, set 'Input is in volts' to No. Only flatness and G3's
    notch are then judged, because they compare the signal with itself.{MASK_TEXT} What was measured
    before a change is dropped, and the next second is not judged, since it may still have been sent
    with the old mask."""
FOLLOW_MASK = callback(f"set_mask({setup_code()}.mask())")
AXIS = "nbplc.display_axis(${trace_start}, ${trace_step}, ${trace_points})"
AXIS_TEXT = """ Give a QT GUI Vector Sink the traces' start, step and number of points. A point
    without a reading is -100, and one without a limit is 300."""
HISTORY = (
    "store=${store}, store_cap_megabytes=${store_cap}, web=${web}, web_token_file=${web_token}"
)
WITH_TRACES = "streams == 'traces'"


def _stream_fields(streams: dict[str, str]) -> list[Block]:
    traces: Block = {"category": "Outputs", "when": WITH_TRACES}
    return [
        choice(
            "streams", "Stream outputs", {"none": "None"} | streams, category="Outputs", hide="part"
        ),
        detail("trace_start", "Traces start at (Hz)", "real", 0, **traces),
        detail("trace_step", "Step (Hz)", "real", 150, **traces),
        detail("trace_points", "Points", "int", 1024, **traces),
    ]


def _trace_output(label: str) -> Block:
    return VOLTS | {
        "label": label,
        "vlen": "${ trace_points }",
        "hide": f"${{ not {WITH_TRACES} }}",
    }


def _history_fields() -> list[Block]:
    history: Block = {"category": "History"}
    return [
        optional("store", "Store (SQLite)", "file_save", **history),
        detail("store_cap", "At most (MB)", "real", 500, when="store", **history),
        optional("web", "Serve the page at", "string", **history),
        detail("web_token", "File with its token", "file_open", when="web", **history),
    ]


def _survey() -> Block:
    corrections = [each for each in _SETTINGS if each.group is Group.CORRECTIONS]
    setup = setup_code(**{setting_field(each)["id"]: setting_code(each) for each in corrections})
    return block(
        "survey",
        "PLC Survey",
        f"nbplc.line_survey({setup}, ${{samp_rate}}, name=${{probe_name}}, publish=${{publish}}, "
        f"sna=nbplc.grc_sna(${{sna}}), {HISTORY})\n"
        "if ${print_status}:\n    self.${id}.add_listener(nbplc.StatusPrinter())",
        """Finds why meters drop out. It measures the noise between the frames, follows its
        interferers, and gives an event with the cause when a sender stops answering. It judges no
        limit, and needs no calibration. The findings are in sentences on its page, and nbplc
        history reads them from its store."""
        + MASK_TEXT,
        parameters=[
            SETUP_FILE,
            *mask_fields(),
            rate_field(),
            *(tab_field(each, "Input") for each in corrections),
            optional("publish", "Publish at", "string"),
            detail("probe_name", "Probe's name", "string", when="publish or store or web"),
            detail(
                "sna",
                "PRIME's subnetwork address",
                "string",
                when="setup_file or plan.family == 'prime'",
            ),
            *_history_fields(),
            switch("print_status", "Print the status", True, hide="part"),
        ],
        inputs=[VOLTS, message("control")],
        outputs=[message("events")],
        callbacks=[FOLLOW_MASK],
    )


def monitor(id: str, label: str, then: str, own: list[Block], documentation: str) -> Block:
    make = (
        f"nbplc.compliance_monitor({SETUP}, ${{samp_rate}}, interval_seconds=${{interval}}, "
        f"hysteresis_db=${{hysteresis}}, name=${{probe_name}}, publish=${{publish}}, "
        f"frames=${{frames}}, sna=nbplc.grc_sna(${{sna}}), {HISTORY}, "
        "captures=${captures} and nbplc.CaptureSettings(pathlib.Path(${captures}), ${before}, "
        "${after}, ${captures_cap}) or None)\n"
    )
    may_list_prime = "frames and (setup_file or plan.family == 'prime')"
    saving: Block = {"category": "Captures", "when": "captures"}
    made = block(
        id,
        label,
        make + then,
        documentation
        + """ Each interval gets the verdict PASS, FAIL or INCONCLUSIVE, or IDLE if the plan's
        signal is absent and no reading is over a limit. A violation starts when a rule fails, and
        ends after two intervals in a row in which that rule's margin is at least the hysteresis.
        'Publish at' takes a ZeroMQ address, or a port on the loopback interface, where a Probe
        Viewer or nbplc view can follow the reports. A store keeps the history for nbplc history.
        'Serve the page at' takes a port on the loopback interface, or HOST:PORT with a token."""
        + SETUP_TEXT,
        parameters=[
            *setup_fields(),
            field("interval", "Interval (s)", "real", 1),
            detail("hysteresis", "Hysteresis (dB)", "real", 1),
            optional("publish", "Publish at", "string"),
            detail("probe_name", "Probe's name", "string", when="publish or store or web"),
            switch("frames", "List the frames", id == "qt_monitor", hide="part"),
            detail("sna", "PRIME's subnetwork address", "string", when=may_list_prime),
            detail("captures", "Folder", "string", category="Captures"),
            detail("before", "Before (s)", "real", 2, **saving),
            detail("after", "After (s)", "real", 2, **saving),
            detail("captures_cap", "At most (MB)", "real", 1000, **saving),
            *_history_fields(),
            *own,
        ],
        inputs=[VOLTS, message("control")],
        outputs=[message("verdicts"), message("events"), message("verdict")],
        callbacks=[FOLLOW_MASK],
    )
    made["templates"]["imports"] += "\nimport pathlib"
    return made


def measuring_blocks() -> list[Block]:
    plot = optional("plot", "Plot (PNG)", "file_save")
    gui_hint = detail("gui_hint", "GUI Hint", "gui_hint")
    corrections = [each for each in _SETTINGS if each.group is Group.CORRECTIONS]
    codes = {each.name: setting_code(each) for each in corrections}
    corrected = setup_code(f"nbplc.tone_mask('{USUAL_PLAN}')", **codes)
    return [
        block(
            "frame_receiver",
            "PLC Frame Receiver",
            f"nbplc.${{ 'packet' if {WITH_MAC} else 'frame' }}_receiver({MASK}, ${{samp_rate}}"
            + arguments_if(WITH_MAC, f"address=${{address}}, {MAC_NETWORK}")
            + ")",
            """Finds and decodes frames at any level and polarity. Each frame gives a PDU, whose
            metadata holds ok, checks, start_seconds, the header's fields, snr_db, tone_snr_db,
            evm_db and the number of corrected errors. Damaged frames come out too, so look at ok
            before you trust a payload. PRIME's payload has no check at this layer, and can be
            wrong even when ok is true. The monitor blocks list frames with the MAC's checks, which
            cover it.

            If a PDU is a packet, the block strips the MAC header and joins the segments. It then
            gives only whole packets whose checks hold, with source and destination in the
            metadata.

            The port tones gives each frame's complex values by symbol and tone, with its header and
            the channel's estimate, for your own equaliser and the Frame Decoder."""
            + MASK_TEXT,
            parameters=[
                *mask_fields(),
                rate_field(),
                *mac_fields(
                    field("address", "Own address (None: any)", "raw", "None", hide=only(WITH_MAC))
                ),
            ],
            callbacks=[callback(f"set_mask({MASK})")],
            inputs=[VOLTS, message("control")],
            outputs=[message("pdus"), message("tones")],
        ),
        block(
            "frame_decoder",
            "PLC Frame Decoder",
            f"nbplc.frame_decoder({MASK})",
            """Decodes payloads behind your own equaliser or demapper. The port tones takes the PDUs
            of the Frame Receiver's port tones. The port soft_bits takes a vector of float32 with
            the same metadata, in which a positive value favours 0. A malformed PDU is logged and
            dropped. The manual's page own-receiver.md describes both."""
            + MASK_TEXT,
            parameters=mask_fields("g3 prime"),
            callbacks=[callback(f"set_mask({MASK})")],
            inputs=[message("tones"), message("soft_bits"), message("control")],
            outputs=[message("pdus")],
        ),
        block(
            "emi_receiver",
            "PLC EMI Receiver",
            f"nbplc.reporting_receiver(${{samp_rate}}, ${{plot}}, {AXIS}, {corrected})",
            "Measures as a CISPR 16-1-1 receiver does, in 200 Hz up to 150 kHz (band A) and in "
            "9 kHz above (band B). When the flowgraph stops it prints its readings, and draws its "
            "traces if a plot file is named. The stream outputs give the readings so far in dBuV, "
            "after each second and at the end." + AXIS_TEXT,
            parameters=[
                rate_field(),
                SETUP_FILE,
                *map(tab_field, corrections),
                plot,
                *_stream_fields({"traces": "Traces"}),
            ],
            inputs=[VOLTS],
            outputs=[_trace_output(name) for name in ("peak", "quasi-peak", "average")],
        ),
        block(
            "mask_checker",
            "PLC Mask Checker",
            f"nbplc.reporting_checker({SETUP}, ${{samp_rate}}, ${{plot}}, {AXIS})",
            """Judges all of its input by G.9901, and prints the verdict when the flowgraph stops.

            Its outputs give the verdict so far, after each second and at the end. 'results' is a
            dictionary with the verdict, and the worst rule's rule, margin_db and frequency_hz.
            'verdict' suits Message Pair to Var, with the variable's name in quotes, and
            is PASS, FAIL or INCONCLUSIVE. 'margin' is that
            rule's margin in dB, for a Number Sink. 'reading' and 'limit' are traces in dBuV. At
            each frequency they show the limit with the least margin, and the reading by that
            limit's own detector."""
            + AXIS_TEXT
            + SETUP_TEXT,
            parameters=[
                *setup_fields(),
                plot,
                *_stream_fields({"margin": "Margin", "traces": "Margin and traces"}),
            ],
            callbacks=[FOLLOW_MASK],
            inputs=[VOLTS, message("control")],
            outputs=[
                VOLTS | {"label": "margin", "hide": "${ streams == 'none' }"},
                _trace_output("reading"),
                _trace_output("limit"),
                message("results"),
                message("verdict"),
            ],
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
        _survey(),
        block(
            "qt_viewer",
            "QT GUI PLC Probe Viewer",
            "nbplc.ProbeTabs(${addresses})\n${ gui_hint() % ('self.' + id) }",
            "Shows the monitors that publish at these ZeroMQ addresses, a tab each.",
            parameters=[
                field("addresses", "Addresses", "raw", "['tcp://127.0.0.1:5590']"),
                gui_hint,
            ],
        ),
    ]
