# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts the nbplc command. It lies outside gnuradio.nbplc, so that it can say why that will not
import."""

import argparse
import io
import sys
from contextlib import redirect_stderr
from typing import NoReturn


def main() -> NoReturn:
    if sys.argv[1:2] == ["doctor"]:
        from . import command_help, doctor

        parser = argparse.ArgumentParser(
            prog="nbplc doctor", **command_help.parser_settings("doctor", doctor.SUMMARY)
        )
        doctor.add_arguments(parser)
        sys.exit(doctor.run(parser.parse_args(sys.argv[2:])))
    try:
        with redirect_stderr(io.StringIO()) as chatter:  # NumPy prints a traceback of its own
            from gnuradio.nbplc.cli import run
    except ImportError as error:
        print(f"nbplc: {' '.join(str(error).split())}. Try: nbplc doctor", file=sys.stderr)
        sys.exit(2)
    sys.stderr.write(chatter.getvalue())
    sys.exit(run())
