# SPDX-License-Identifier: GPL-3.0-or-later
"""nbplc demo."""

import argparse
import tempfile
from pathlib import Path

from .._nbplc import test_signal_source, tone_mask
from ..files import open_recording
from ..judging.assessment import Assessment, assess
from ..judging.batch import assess_files
from ..judging.setup import Setup
from ..judging.setup_file import load_setup
from ..report.check_documents import check_document
from ..sending.generating import write_signal
from . import history, options
from .console import EXIT_FOR_VERDICT, print_json, say

RATE = 1.2e6
SECONDS = 2.0


def register(commands: options.Commands) -> None:
    parser = options.add_command(
        commands, "demo", "show what nbplc does, with no instrument or radio", run
    )
    add = options.Section(parser)
    add.choice(
        "scene",
        ["bench", "line"],
        "'bench' judges a modem from two captures of a simulated 8-bit oscilloscope, and 'line' "
        "surveys a week of a simulated power line, and serves its page",
        nargs="?",
    )
    add.file(
        "-o --output DIR", "the folder for the files that are made", default=Path("nbplc-demo")
    )
    add.switch("--no-shaping", "leave out the shaping filter, to see a signal fail")
    history.add_serving(parser, "the page of demo line")


def _ideal_signal(arguments: argparse.Namespace) -> tuple[Assessment, Path]:
    setup = Setup(plan="g3-cenelec-a", sfsk=True)
    mask = setup.mask()
    stem = "g3-cenelec-a-sfsk" + ("-unshaped" if arguments.no_shaping else "")
    signal = arguments.output / f"{stem}.sigmf-meta"
    source = test_signal_source(mask, RATE, shaping=not arguments.no_shaping, seconds=SECONDS)
    write_signal(signal, source, mask)
    return assess(open_recording(signal), setup), signal


def _bench(arguments: argparse.Namespace) -> tuple[Assessment, Path]:
    from .simulated_bench import record

    path = record(arguments.output, tone_mask("g3-cenelec-a"))
    setup = load_setup(path)
    (judged,) = assess_files([], setup)
    if not arguments.json:
        alone = judged.parts[0]
        print(f"== First, an 8-bit oscilloscope straight on the modem: {alone.title}\n")
        print(f"{alone.text()}\n")
        print(f"== Then with a second capture behind a high-pass: nbplc check --setup {path}\n")
    return judged, path


def _line(arguments: argparse.Namespace) -> int:
    from ..live.history.store_file import is_new
    from ..live.history.summary import read_history, read_survey
    from ..live.web.page import check_address
    from .simulated_line import record_logger, record_week

    path = arguments.output / "simulated-line.sqlite"
    is_new(path)  # It refuses a file that is no store.
    check_address(arguments.web or "0", arguments.web_token)
    say("measuring a week of a simulated line, which takes up to a minute")
    # An earlier week stays until this one is whole.
    with tempfile.TemporaryDirectory(dir=arguments.output, prefix=".") as folder:
        record_week(Path(folder, path.name))
        for ending in ("-wal", "-shm"):
            Path(f"{path}{ending}").unlink(missing_ok=True)
        for file in Path(folder).iterdir():
            file.replace(path.with_name(file.name))
    recording = arguments.output / "logger.sigmf-meta"
    record_logger(recording)
    say(f"wrote {path} for nbplc history, and {recording} for nbplc survey")
    if arguments.json:
        print_json(read_history(path))
    else:
        print(*read_survey(path)["sentences"], sep="\n", flush=True)
    if arguments.web or not arguments.json:
        history.serve(arguments.web or "0", path, arguments.web_token, arguments.seconds)
    return 0


def run(arguments: argparse.Namespace) -> int:
    from ..report.plot import plot_check

    if arguments.output.is_file():
        raise ValueError(f"cannot write into {arguments.output}: it is a file, not a folder")
    if arguments.scene and arguments.no_shaping:
        raise ValueError(f"--no-shaping belongs to the plain demo, not to demo {arguments.scene}")
    arguments.output.mkdir(parents=True, exist_ok=True)
    if arguments.scene == "line":
        return _line(arguments)
    judged, written = (_bench if arguments.scene else _ideal_signal)(arguments)
    assert judged.mask
    assert judged.result
    picture = written.with_suffix(".png")
    plot_check(picture, judged.mask, judged.result, remark=judged.setup.describe())
    say(f"wrote {written} and {picture}")
    if arguments.json:
        print_json(check_document([judged]))
    else:
        print(judged.text())
    return EXIT_FOR_VERDICT[judged.verdict]
