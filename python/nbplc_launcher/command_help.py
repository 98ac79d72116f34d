# SPDX-License-Identifier: GPL-3.0-or-later
"""What --help says of each command, before and after its options."""

import argparse
import textwrap
from typing import Any, NamedTuple

_WIDTH = 78
_VERDICTS = "The exit status is 0 for PASS, 1 for FAIL, 2 for bad input and 3 for INCONCLUSIVE."


class CommandHelp(NamedTuple):
    description: str
    examples: list[str]


COMMANDS = {
    "demo": CommandHelp(
        "Generates a G3-PLC signal in CENELEC band A with the S-FSK notch, judges it and draws "
        "the result. The scenes 'bench' and 'line' show the work with an oscilloscope and with a "
        "monitor.",
        ["", "bench", "line --web 8080"],
    ),
    "plans": CommandHelp(
        "Lists the band plans of G.9901. The other commands take a plan by the name in the first "
        "column.",
        [""],
    ),
    "tones": CommandHelp(
        "Shows which of a band plan's tones are sent, and which are silenced by the notches that "
        "you name.",
        ["g3-cenelec-a --notch 63.3k"],
    ),
    "generate": CommandHelp(
        "Writes frames of a band plan to a file, filtered so that they keep the limits. The "
        "frames hold random data unless you give a payload.",
        [
            "g3-cenelec-a --sfsk -o signal.wav",
            "prime --payload-hex 00112233445566 --frames 3 -o frames.sigmf-meta",
            "g3-fcc --centre 433.92M --rate 2M -o signal.cs16",
            "g3-cenelec-a --series 100 --snr 0:6:1 --noise bursts -o series.wav",
        ],
    ),
    "info": CommandHelp(
        "Shows the format, channels, sample rate and scale that are found in a capture, and all "
        "that had to be assumed.",
        ["capture.csv"],
    ),
    "spectrum": CommandHelp(
        "Measures the peak, quasi-peak and average levels of a waveform by frequency, as a CISPR "
        "16 receiver does. It applies no limits.",
        ["capture.csv --plot spectrum.png"],
    ),
    "check": CommandHelp(
        "Judges an oscilloscope's waveform or a spectrum analyser's trace against the limits of a "
        "band plan. If the captures prove neither a pass nor a failure, it says which further "
        "capture would. " + _VERDICTS,
        [
            "capture.csv --plan g3-cenelec-a --sfsk --report report.html",
            "scope.csv analyser.csv --combine --plan prime",
        ],
    ),
    "impedance": CommandHelp(
        "Judges a sweep of a modem's impedance against the least that G.9901 C.4.3 allows. "
        + _VERDICTS,
        ["modem.s1p --plan g3-cenelec-a --state receiving"],
    ),
    "decode": CommandHelp(
        "Lists the G3-PLC or PRIME frames in a waveform, with their payloads, signal quality and "
        "senders.",
        [
            "capture.csv --plan g3-cenelec-a --wireshark frames.pcap",
            "radio.cu8 --rate 1M --plan prime --centre 433.92M --tune 433.7M",
            "modem.wav --plan g3-cenelec-a --explain",
        ],
    ),
    "transmit": CommandHelp(
        "Makes frames of a band plan, judges the very samples that the device will get, and sends "
        "them unless they fail or clip.",
        [
            "g3-cenelec-a --device uhd:addr=192.168.10.2 --seconds 10",
            "g3-fcc --device hackrf --centre 5M --gain 10",
        ],
    ),
    "score": CommandHelp(
        "Counts which frames of a series arrived, and gives the loss at each step and the SNR or "
        "level at which 5 per cent are lost. generate and transmit make a series with --series. A "
        "modem's log has one payload in hex on a line.",
        [
            "modem.log --plot loss.png --csv loss.csv",
            "series.wav --plan g3-cenelec-a",
            "capture.wav --plan prime --expect tx-console --sent 100",
        ],
    ),
    "monitor": CommandHelp(
        "Judges a radio's samples without a break, and reports each violation of a limit. It can "
        "also keep a history and serve a web page. The worst verdict counts at the end. "
        + _VERDICTS,
        [
            "--plan prime --device uhd --calibration calibration.toml --gui",
            "--plan prime --device audio:hw:0 --store history.sqlite --web 8080",
        ],
    ),
    "view": CommandHelp(
        "Follows one or more probes, which are monitors that publish their reports with "
        "--publish. It can show them in a window or on a web page, and keep their history.",
        ["5555 5556 --gui", "5555 --store history.sqlite --web 8080"],
    ),
    "survey": CommandHelp(
        "Lists the interferers in the noise between the frames, and the times in which a meter did "
        "not answer, each with its cause and a cure. It gives no verdict. The exit status is 1 if "
        "there was an outage.",
        [
            "monday.sigmf-meta tuesday.sigmf-meta --report survey.html",
            "--plan g3-cenelec-a --device uhd --store survey.sqlite --web 8080",
        ],
    ),
    "history": CommandHelp(
        "Sums up the verdicts, violations and senders in a store. It can also serve them as a web "
        "page, or write that page as one file.",
        ["history.sqlite --from 7d --report week.html", "history.sqlite --web 8080"],
    ),
    "calibrate": CommandHelp(
        "Measures a sine of known level on the power line, and writes a file from which monitor "
        "and transmit learn what voltage the radio's samples stand for.",
        ["--device uhd --tone 60k --level 100", "--device uhd --tone 9k --level 100 --add"],
    ),
    "selftest": CommandHelp(
        "Sends tones and frames through a cable, and reports the rate, tuning, gain, flatness and "
        "spurs that come back. The exit status is 1 if it finds a problem.",
        ["--device hackrf:hackrf=0 --receive hackrf:hackrf=1 --centre 13.56M"],
    ),
    "grc": CommandHelp(
        "Starts GNU Radio Companion so that it finds the blocks, wherever they are installed. An "
        "example that you name is copied to the present folder first.",
        ["loopback", "file --compile ."],
    ),
    "doctor": CommandHelp(
        "Checks Python, GNU Radio, this module and the radios' drivers, and prints a cure for "
        "each fault. It searches for no device. The exit status is 1 if it finds a fault.",
        [""],
    ),
}


def parser_settings(name: str, summary: str) -> dict[str, Any]:
    """The keywords for this command's ArgumentParser."""
    if name not in COMMANDS:
        return {"description": summary}
    command = COMMANDS[name]
    examples = [f"  nbplc {name} {arguments}".rstrip() for arguments in command.examples]
    return {
        "description": textwrap.fill(command.description, _WIDTH),
        "epilog": "\n".join(["examples:", *examples]),
        "formatter_class": argparse.RawDescriptionHelpFormatter,
    }
