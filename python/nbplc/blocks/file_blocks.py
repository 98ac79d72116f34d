# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that put files and printed results into a flowgraph."""

import os
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import _nbplc
from .._nbplc import check_result, display_axis, emi_receiver, mask_checker, tone_mask, trace
from ..files import Recording, open_recording
from ..flowgraph import forward_ports
from ..judging.setup import Setup
from ..line_input import from_recording
from ..radios.calibrating.calibration import load_calibration
from ..report import terminal


class signal_file_source(gr.hier_block2):
    """Plays any file that open_recording() reads, as volts. It takes the same keywords.

    Complex samples that came through a radio need `centre`, and the `mask` of the signal in them.
    `loop` declares the waveform periodic, and plays it until the detectors have settled.
    `calibration` is the file of the radio that made it, and gives its volts and its error in ppm.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        sample_rate: float | None = None,
        *,
        mask: tone_mask | None = None,
        loop: bool = False,
        calibration: str | os.PathLike[str] | None = None,
        **reading: Any,
    ) -> None:
        super().__init__(
            "signal_file_source", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_float)
        )
        radio = load_calibration(calibration) if calibration else None
        if radio and reading.get("centre") and reading.get("ppm") is None:
            reading["ppm"] = radio.ppm
        self.recording: Recording = open_recording(path, **reading)
        if radio:
            radio.give_volts(self.recording)
        self._line = from_recording(self.recording, loop, mask=mask)
        if sample_rate and abs(sample_rate / self._line.sample_rate_hz - 1) > 1e-9:
            raise ValueError(
                f"{path} plays at {self._line.sample_rate_hz:g} S/s, but the flowgraph expects "
                f"{sample_rate:g}"
            )
        logger = gr.logger("signal_file_source")
        for note in self.recording.notes:
            logger.warn(f"{path}: {note}")
        if not self.recording.calibrated:
            logger.warn(f"{path} has no volts scale, so it plays in its own units")
        # Only where a lost tag would turn the verdict, since a File Meta Sink breaks at each.
        self._line.chain[0].repeats_facts = bool(self._line.span or not self._line.calibrated)
        self._line.chain[0].end_in_a_gap_on_error(logger.error)
        self.connect(*self._line.chain, self)
        converters = [each for each in self._line.chain if isinstance(each, _nbplc.radio_to_line)]
        self._searchers = [each for each in converters if each.mask()]
        for searcher in self._searchers:
            forward_ports(self, searcher, ["control"])

    def set_mask(self, mask: tone_mask) -> None:
        """The signal to search for, in samples that came through a radio."""
        for searcher in self._searchers:
            searcher.set_mask(mask)

    @property
    def error(self) -> Exception | None:
        """Why the file could not be played to its end."""
        return self._line.chain[0].error

    def sample_rate(self) -> float:
        return self._line.sample_rate_hz


def reporting_checker(
    setup: Setup, sample_rate: float, plot: str = "", axis: display_axis | None = None
) -> mask_checker:
    """A mask_checker that prints its table, and draws its plot, when the flowgraph stops."""

    def report(result: check_result) -> None:
        print(terminal.check_text(result.mask, result, [setup.describe()]), flush=True)
        if plot:
            from ..report.plot import plot_check

            plot_check(Path(plot), result.mask, result)

    checker = mask_checker(setup.mask(), sample_rate, setup.options(), axis or display_axis())
    checker.on_finish(report)
    return checker


def reporting_receiver(
    sample_rate: float,
    plot: str = "",
    axis: display_axis | None = None,
    setup: Setup | None = None,
) -> emi_receiver:
    """An emi_receiver that prints its strongest readings, and draws its plot, when the flowgraph
    stops. It applies the set-up's corrections.
    """

    def report(traces: list[trace]) -> None:
        print("\n\n".join(map(terminal.band_text, traces)), flush=True)
        if plot:
            from ..report.plot import plot_spectrum

            plot_spectrum(Path(plot), "EMI receiver", traces)

    options = (setup or Setup()).stated_options()
    receiver = emi_receiver(sample_rate, options, axis=axis or display_axis())
    receiver.on_finish(report)
    return receiver
