"""Starts the nbplc command. It lies outside gnuradio.nbplc, so that it can say why that will not
import."""

import argparse
import sys
from typing import NoReturn


def main() -> NoReturn:
    if sys.argv[1:2] == ["doctor"]:
        from . import doctor

        parser = argparse.ArgumentParser(prog="nbplc doctor", description=doctor.SUMMARY)
        doctor.add_arguments(parser)
        sys.exit(doctor.run(parser.parse_args(sys.argv[2:])))
    try:
        from gnuradio.nbplc.cli import run
    except ImportError as error:
        print(f"nbplc: {' '.join(str(error).split())}. Try: nbplc doctor", file=sys.stderr)
        sys.exit(2)
    sys.exit(run())
