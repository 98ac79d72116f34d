# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts the nbplc command. It lies outside gnuradio.nbplc, so that it can say why that will not
import."""

# All else is imported later, when Ctrl-C no longer gives a traceback.
import sys

_EXIT_INTERRUPTED = 130


def _run() -> int:
    import gc
    import io
    from contextlib import redirect_stderr

    if sys.argv[1:2] == ["doctor"]:
        from . import doctor
        from .help_screens import CommandParser

        parser = CommandParser("nbplc doctor")
        doctor.add_arguments(parser)
        return doctor.run(parser.parse_args(sys.argv[2:]))
    # What is imported lives to the end, so to search it for garbage only slows the start and exit.
    gc.disable()
    try:
        with redirect_stderr(io.StringIO()) as chatter:  # NumPy prints a traceback of its own
            from gnuradio.nbplc.cli import run
    except ImportError as error:
        print(f"nbplc: {' '.join(str(error).split())}. Try: nbplc doctor", file=sys.stderr)
        return 2
    gc.freeze()
    gc.enable()
    sys.stderr.write(chatter.getvalue())
    return run()


def main() -> None:
    try:
        from .interrupts import catch_interrupts

        catch_interrupts()
        sys.exit(_run())
    except KeyboardInterrupt:
        print("nbplc: interrupted", file=sys.stderr)
        sys.exit(_EXIT_INTERRUPTED)
