# SPDX-License-Identifier: GPL-3.0-or-later
"""What --help says of each command, before and after its options."""

from typing import NamedTuple

_VERDICTS = "The exit status is 0 for PASS, 1 for FAIL, 2 for bad input and 3 for INCONCLUSIVE."


class CommandHelp(NamedTuple):
    description: str
    examples: list[str]
    """Without the word nbplc. The first ones run in an empty folder, with no hardware."""
    everyday: str = ""
    """The options that --help shows, if it cannot show all."""


COMMANDS_BY_JOB = {
    "get started": "demo grc doctor plans tones",
    "judge a modem against the PSD mask": "check spectrum impedance info",
    "make, send and read frames": "generate transmit decode score",
    "watch a power line": "monitor survey history view",
    "set up a radio": "calibrate selftest",
}
_SIGNAL = "generate g3-cenelec-a --sfsk -o signal.sigmf-meta"
_MASK = "--notch --sfsk"
COMMANDS = {
    "demo": CommandHelp(
        "Generates a G3-PLC signal in CENELEC band A with the S-FSK notch, judges it and draws "
        "the result. The scenes 'bench' and 'line' show the work with an oscilloscope and with a "
        "monitor.",
        ["demo", "demo bench", "demo line --web 8080"],
    ),
    "plans": CommandHelp(
        "Lists the band plans of G.9901. The other commands take a plan by the name in the first "
        "column.",
        ["plans"],
    ),
    "tones": CommandHelp(
        "Shows which of a band plan's tones are sent, and which are silenced by the notches that "
        "you name.",
        ["tones g3-cenelec-a --notch 63.3k"],
    ),
    "generate": CommandHelp(
        "Writes frames of a band plan to a file, filtered so that they keep the limits. The "
        "frames hold random data unless you give a payload.",
        [
            "generate g3-cenelec-a --sfsk -o signal.wav",
            "generate prime --payload-hex 00112233445566 --frames 3 -o frames.sigmf-meta",
            "generate g3-fcc --centre 433.92M --rate 2M -o signal.cs16",
            "generate g3-cenelec-a --series 100 --snr 0:6:1 --noise bursts -o series.wav",
        ],
        f"{_MASK} --rate --centre --seconds --frames --level --modulation --payload-hex --pcap "
        "--json",
    ),
    "info": CommandHelp(
        "Shows the format, channels, sample rate and scale that are found in a capture, and all "
        "that had to be assumed.",
        [_SIGNAL, "info signal.sigmf-meta", "info capture.csv"],
        "--format --rate --scale --channel --unit --detector --rbw --json",
    ),
    "spectrum": CommandHelp(
        "Measures the peak, quasi-peak and average levels of a waveform by frequency, as a CISPR "
        "16 receiver does. It applies no limits.",
        [_SIGNAL, "spectrum signal.sigmf-meta --plot spectrum.png"],
        "--rate --scale --channel --loop --plot --csv --probe --attenuator --transducer --json",
    ),
    "check": CommandHelp(
        "Judges an oscilloscope's waveform or a spectrum analyser's trace against the limits of a "
        "band plan. If the captures prove neither a pass nor a failure, it says which further "
        "capture would. " + _VERDICTS,
        [
            _SIGNAL,
            "check signal.sigmf-meta --plan g3-cenelec-a --sfsk",
            "check capture.csv --plan g3-cenelec-a --sfsk --report report.html",
            "check scope.csv analyser.csv --combine --plan prime",
        ],
        f"--plan --setup {_MASK} --combine --verbose --plot --report --probe --attenuator "
        "--transducer --rate --channel --json",
    ),
    "impedance": CommandHelp(
        "Judges a sweep of a modem's impedance against the least that G.9901 C.4.3 allows. "
        + _VERDICTS,
        [
            "demo bench",
            "impedance nbplc-demo/impedance.csv --plan prime --state receiving",
            "impedance modem.s1p --plan g3-cenelec-a --state receiving",
        ],
    ),
    "decode": CommandHelp(
        "Lists the G3-PLC or PRIME frames in a waveform, with their payloads, signal quality and "
        "senders.",
        [
            "generate prime --frames 3 -o frames.wav",
            "decode frames.wav --plan prime",
            "decode capture.csv --plan g3-cenelec-a --wireshark frames.pcap",
            "decode radio.cu8 --rate 1M --plan prime --centre 433.92M --tune 433.7M",
            "decode modem.wav --plan g3-cenelec-a --explain",
        ],
        f"--plan {_MASK} --wireshark --pcap --plot --explain --expect --centre --tune --rate "
        "--json",
    ),
    "transmit": CommandHelp(
        "Makes frames of a band plan, judges the very samples that the device will get, and sends "
        "them unless they fail or clip.",
        [
            "transmit prime --device sent.sigmf-meta",
            "transmit g3-cenelec-a --device uhd:addr=192.168.10.2 --seconds 10",
            "transmit g3-fcc --device hackrf --centre 5M --gain 10",
        ],
        f"--device --centre --gain --rate --calibration --repeat {_MASK} --seconds --level "
        "--modulation --payload-hex",
    ),
    "score": CommandHelp(
        "Counts which frames of a series arrived, and gives the loss at each step and the SNR or "
        "level at which 5 per cent are lost. generate and transmit make a series with --series. A "
        "modem's log has one payload in hex on a line.",
        [
            "generate g3-cenelec-a --series 20 --snr 0:4:2 --modulation dqpsk -o series.wav",
            "score series.wav --plan g3-cenelec-a",
            "score modem.log --plot loss.png --csv loss.csv",
            "score capture.wav --plan prime --expect tx-console --sent 100",
        ],
        f"--plot --csv --plan {_MASK} --expect --sent --centre --tune --rate --json",
    ),
    "monitor": CommandHelp(
        "Judges a radio's samples without a break, and reports each violation of a limit. It can "
        "also keep a history and serve a web page. The worst verdict counts at the end. "
        + _VERDICTS,
        [
            _SIGNAL,
            "monitor --device signal.sigmf-meta --plan g3-cenelec-a --sfsk",
            "monitor --plan prime --device uhd --calibration calibration.toml --gui",
            "monitor --plan prime --device audio:hw:0 --store history.sqlite --web 8080",
        ],
        f"--plan --setup {_MASK} --device --centre --gain --rate --calibration --frames --gui "
        "--store --web --seconds",
    ),
    "view": CommandHelp(
        "Follows one or more probes, which are monitors that publish their reports with "
        "--publish. It can show them in a window or on a web page, and keep their history.",
        [
            "view 5555 --seconds 2",
            "view 5555 5556 --gui",
            "view 5555 --store history.sqlite --web 8080",
        ],
    ),
    "survey": CommandHelp(
        "Lists the interferers in the noise between the frames, and the times in which a meter did "
        "not answer, each with its cause and a cure. It gives no verdict. The exit status is 1 if "
        "there was an outage.",
        [
            _SIGNAL,
            "survey signal.sigmf-meta --plan g3-cenelec-a --sfsk",
            "survey monday.sigmf-meta tuesday.sigmf-meta --report survey.html",
            "survey --plan g3-cenelec-a --device uhd --store survey.sqlite --web 8080",
        ],
        f"--plan {_MASK} --device --centre --gain --rate --start --report --store --web --json",
    ),
    "history": CommandHelp(
        "Sums up the verdicts, violations and senders in a store. It can also serve them as a web "
        "page, or write that page as one file.",
        [
            _SIGNAL,
            "monitor --device signal.sigmf-meta --plan g3-cenelec-a --sfsk --store h.sqlite",
            "history h.sqlite",
            "history history.sqlite --from 7d --report week.html",
            "history history.sqlite --web 8080",
        ],
    ),
    "calibrate": CommandHelp(
        "Measures a sine of known level on the power line, and writes a file from which monitor "
        "and transmit learn what voltage the radio's samples stand for.",
        [
            "demo bench",
            "calibrate --device nbplc-demo/tone.wav --tone 60k --level 100",
            "calibrate --device uhd --tone 60k --level 100",
            "calibrate --device uhd --tone 9k --level 100 --add",
        ],
        "--tone --level --transmit --output --add --seconds --plan --device --centre --gain --rate",
    ),
    "selftest": CommandHelp(
        "Sends tones and frames through a cable, and reports the rate, tuning, gain, flatness and "
        "spurs that come back. The exit status is 1 if it finds a problem. It needs a radio or a "
        "sound card; without one, doctor checks their drivers. THE MAINS MUST NOT BE CONNECTED.",
        ["doctor", "selftest --device hackrf:hackrf=0 --receive hackrf:hackrf=1 --centre 13.56M"],
        "--device --centre --gain --subdevice --plan --rate --receive --receive-gain --json",
    ),
    "grc": CommandHelp(
        "Starts GNU Radio Companion so that it finds the blocks, wherever they are installed. An "
        "example that you name is copied to the present folder first.",
        ["grc file --compile .", "grc loopback"],
    ),
    "doctor": CommandHelp(
        "Checks Python, GNU Radio, this module and the radios' drivers, and prints a cure for "
        "each fault. It searches for no device. The exit status is 1 if it finds a fault.",
        ["doctor"],
    ),
}
