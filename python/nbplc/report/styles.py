# SPDX-License-Identifier: GPL-3.0-or-later
"""The colours and line styles that plots, pages and the window share."""

DETECTOR_COLOURS = {
    "peak": "#9db8d9",
    "quasi_peak": "#1f5fa8",
    "average": "#3a9a78",
    "rms": "#8250df",
    "unknown": "#6e7781",
}
LIMIT_STYLES = {"peak": "-.", "quasi_peak": "-", "average": "--", "rms": ":"}
VERDICT_COLOURS = {"pass": "#1a7f37", "fail": "#cf222e", "inconclusive": "#9a6700"}
NOTCH_COLOUR = "#f2c14e"
FLOOR_COLOUR, EARLIER_COLOUR = "#8c959f", "#d4762c"
_INPUT_COLOURS = ["#0e8a8a", "#8250df", "#bf3989", "#1f5fa8", "#57606a"]


def colour_of_input(number: int) -> str:
    return _INPUT_COLOURS[number % len(_INPUT_COLOURS)]
