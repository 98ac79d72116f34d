# SPDX-License-Identifier: GPL-3.0-or-later
"""The survey as one block."""

from pathlib import Path

from ..judging.setup import Setup
from .history.store import DEFAULT_CAP_MEGABYTES
from .monitor import compliance_monitor


class line_survey(compliance_monitor):
    """Volts in, or samples of any scale. It asks why senders are not heard, and gives no verdict.

    It measures the noise between the frames, follows its interferers, and tells its listeners and
    the "events" port of each outage, with its cause. With a `store` it goes on from what an earlier
    run of that `name` has learnt, and read_survey() gives the findings. The other arguments and the
    methods are those of compliance_monitor.
    """

    _judges, _surveys = False, True

    def __init__(
        self,
        setup: Setup,
        sample_rate: float,
        *,
        name: str = "",
        publish: str = "",
        sna: bytes | None = None,
        store: str | Path = "",
        store_cap_megabytes: float = DEFAULT_CAP_MEGABYTES,
        web: str = "",
        web_token_file: str | Path = "",
    ) -> None:
        plan = setup.mask().plan
        if plan.family == "ghnem":
            raise ValueError(f"{plan.name} is a test signal, whose frames name no sender to survey")
        plan.check_rate(sample_rate)
        super().__init__(
            setup,
            sample_rate,
            name=name,
            publish=publish,
            sna=sna,
            store=store,
            store_cap_megabytes=store_cap_megabytes,
            web=web,
            web_token_file=web_token_file,
        )
