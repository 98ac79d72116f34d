# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc decode."""

import argparse
import sys
from dataclasses import asdict

from .._nbplc import decoded_frame, tone_mask
from ..files import Recording
from ..files.output import check_outputs
from ..files.pcap import write_pcap
from ..judging import measuring
from ..judging.assessment import describe_recognition, other_plan_warning
from ..judging.expecting import first_difference
from ..judging.explaining import explain
from ..judging.line_noise import noise_by_tone_dbuv
from ..judging.link_quality import measure_link
from ..judging.recognition import recognise
from ..line_input import why_unheard
from ..mac import read_mac
from ..report import documents
from ..report.explanations import difference_text, explanation_text, unread_text
from ..report.frames import listing, listing_text
from ..report.wording import CHECK_THE_MASK
from ..settings import Group
from . import frame_options, input_options, options, setup_options
from .console import EXIT_FOR_VERDICT, print_json, progress_bar, say
from .signal_options import hex_bytes, warn_of_frames


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "decode", "recover the frames in a waveform", run)
    options.Section(parser).text("file FILE", "the waveform to decode, or - for standard input")
    setup_options.add_plan(parser)
    add = options.Section(frame_options.add_frames(parser))
    add.file(
        "--pcap F",
        "write the payloads of the good frames to this pcap file, which generate can send again",
    )
    add.file("--plot PNG", "draw the constellation, and the power line's response and noise")
    add = options.Section(parser, "frames that do not decode")
    add.switch(
        "--explain",
        "try the other side of each of our assumptions, and say how the frames are made",
    )
    add.value(
        "--expect HEX",
        hex_bytes,
        "the payload that was sent: name the first stage, symbol and tone that differ from ours",
    )
    add.value(
        "--modulation M",
        str.lower,
        "that of the expected frame, if its header cannot be read (default dqpsk)",
        default="",
    )
    options.add_settings(parser, Group.TUNING)
    input_options.add_reading(parser)


def _listed(
    arguments: argparse.Namespace,
    recording: Recording,
    mask: tone_mask,
    frames: list[decoded_frame],
) -> documents.Document:
    """Writes the files that are asked for, and returns the listing."""
    rate, calibrated = recording.sample_rate_hz, recording.calibrated
    macs = read_mac(frames, mask, rate, arguments.sna)
    noise_dbuv = noise_by_tone_dbuv(recording, mask, frames, of_the_line=False) if frames else None
    listed = listing(frames, macs, rate, calibrated, noise_dbuv)
    if arguments.wireshark:
        with frame_options.wireshark_output(
            arguments.wireshark, mask.plan, start_time=recording.start_time
        ) as writer:
            for frame in listed["frames"]:
                writer(frame)
        if frames and not writer.packets:
            say("no whole MAC frame was heard for Wireshark; --pcap takes any payload")
    if arguments.pcap:
        good = (frame for frame in frames if frame.ok and frame.payload)
        write_pcap(arguments.pcap, ((frame.start_sample / rate, frame.payload) for frame in good))
    if arguments.plot and frames:
        from ..report.link_plot import plot_link

        link = measure_link(frames, macs, mask, rate, calibrated, pause_noise_dbuv=noise_dbuv)
        plot_link(arguments.plot, link)
    return listed


def _decode(
    arguments: argparse.Namespace, recording: Recording, mask: tone_mask
) -> tuple[tone_mask, documents.Document, list[str]]:
    """The mask that read the frames, their listing, and what is to be said after it."""
    if not (arguments.explain or arguments.expect is not None):
        with progress_bar("decoding", recording.samples) as progress:
            heard = measuring.hear(recording, mask, progress=progress)
        count = len(heard.unread)
        listed = _listed(arguments, recording, mask, heard.frames) | {"unread_preambles": count}
        said = [unread_text(count)] if count else []
        return mask, listed, said
    with progress_bar("decoding", recording.samples) as progress:
        found = explain(recording, mask, arguments.sna, progress=progress)
    listed = _listed(arguments, recording, found.mask, found.frames) | {
        "unread_preambles": found.unread_preambles,
        "variants": found.variants,
        "syncp_phases": found.syncp_phases,
    }
    said = (
        [f"As we make them, {unread_text(found.unread_preambles)}"]
        if found.unread_preambles
        else []
    )
    if arguments.explain:
        said.append(explanation_text(found))
    if arguments.expect is not None:
        difference = first_difference(
            recording, mask, arguments.expect, found, modulation=arguments.modulation
        )
        listed["difference"] = asdict(difference) if difference.stage else None
        said.append(difference_text(difference))
    return found.mask, listed, said


def _status(mask: tone_mask | None, listed: documents.Document, has_another_mask: bool) -> int:
    if listed.get("difference"):
        return EXIT_FOR_VERDICT["fail"]
    is_unread = (listed["unread_preambles"] or has_another_mask) and not listed["frames"]
    return EXIT_FOR_VERDICT["inconclusive"] if is_unread or not mask else 0


def run(arguments: argparse.Namespace) -> int:
    setup = setup_options.setup_from(arguments)
    outputs = [arguments.pcap, arguments.plot, frame_options.wireshark_file(arguments)]
    if arguments.plot:
        from ..report.plot import picture_format

        picture_format(arguments.plot)
    recording = input_options.opened_recording(arguments.file, setup.reading)
    check_outputs(outputs, recording.paths + setup.sources)
    found = None if setup.plan else recognise(recording)
    mask = found.mask and found.mask.with_variants(setup.variants) if found else setup.mask()
    notes = [describe_recognition(found)] if found else []
    listed, said = listing([], [], 1, False) | {"unread_preambles": 0}, list[str]()
    if mask:
        mask, listed, said = _decode(arguments, recording, mask)
    modulations = (frame["modulation"] or "" for frame in listed["frames"])
    caveats = warn_of_frames(mask, modulations) if mask else []
    other_plan: list[str] = []
    if mask and not any(frame["ok"] for frame in listed["frames"]):
        other_plan = [] if found else other_plan_warning(recording, mask)
        notes += other_plan
        if not found and not listed["frames"] and (seen := why_unheard(recording, mask)):
            notes.append(f"Warning: {seen}")
        is_failing = listed["frames"] or listed["unread_preambles"]
        was_explained = arguments.explain or arguments.expect is not None
        if other_plan:
            said.append(CHECK_THE_MASK)
        elif is_failing and mask.plan.family != "ghnem" and not was_explained:
            said.append("The modem may make its frames in another way: --explain tries to find it.")
    if arguments.plot and not listed["frames"]:
        say(f"{arguments.plot} is not drawn, for want of a frame")
    if arguments.json:
        print_json(
            documents.decode_document(recording, mask, [], found, notes + said + caveats) | listed
        )
    else:
        piped = arguments.wireshark == frame_options.STDOUT
        text = "\n".join([*notes, *([listing_text(mask, listed)] if mask else []), *said])
        print(text, file=sys.stderr if piped else sys.stdout)
    return _status(mask, listed, has_another_mask=bool(other_plan))
