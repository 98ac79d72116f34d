# SPDX-License-Identifier: GPL-3.0-or-later
"""The response between a transmitter and the line: measured from a check, and allowed for."""

import numpy as np

from .. import _nbplc
from .._nbplc import check_options, check_result, tone_mask
from ..files.curves import Curve
from ..units import format_span


def on_the_line(options: check_options, loss: Curve) -> check_options:
    """Options that judge a transmitter's output as it will be behind this loss."""
    if not loss:
        return options
    # Beyond the curve its ends are held, so that no limit line is left out.
    held = [(loss[0][0] / 1e3, loss[0][1]), *loss, (max(1e10, 2 * loss[-1][0]), loss[-1][1])]
    return options.changed(curve=[(hz, -db) for hz, db in held])


def boost_warnings(mask: tone_mask, loss: Curve) -> list[str]:
    if not loss:
        return []
    hz, gains = np.transpose(_nbplc.equaliser_gains(mask, loss))
    curve_hz, curve_db = np.transpose(loss)
    short_db = np.interp(np.log(hz), np.log(curve_hz), curve_db) - gains
    limited = hz[short_db > 0.05]
    if not len(limited):
        return []
    return [
        f"the equaliser's boost is limited to {_nbplc.MOST_BOOST_DB:g} dB, so the tones from "
        f"{format_span((limited[0], limited[-1]))} stay up to {short_db.max():.1f} dB low"
    ]


def tone_corrections(
    mask: tone_mask, result: check_result, sent_dbuv: float | None = None, at_port: bool = False
) -> list[tuple[int, float, float]]:
    """Each live tone, its frequency, and the dB to add to make it as strong as their mean.

    With the level that was sent, the corrections also bring the signal to that level.
    """
    powers = np.array(result.tone_power_dbuv)
    if not len(powers):
        raise ValueError(
            "no correction can be made, as the tones' powers could not be measured: that takes "
            "a waveform with clean frames of the plan"
        )
    if result.clipped:
        raise ValueError("no correction is made from a clipped recording: widen the range")
    wanted = 10 * np.log10(np.mean(10 ** (powers / 10)))
    if sent_dbuv is not None:
        if result.level_dbuv is None:
            raise ValueError("the level that was sent needs a recording with a volts scale")
        # The tones are as the port shows them, and the level is meant between line and neutral.
        total = wanted + 10 * np.log10(len(powers))
        wanted += sent_dbuv - total - (_nbplc.PORT_LOSS_DB if at_port else 0)
    return [
        (tone, tone * mask.plan.spacing_hz, float(wanted - power))
        for tone, power in zip(mask.live, powers, strict=True)
    ]
