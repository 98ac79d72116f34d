# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the module paths and the names of earlier releases importable."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

_PACKAGE = __name__.rpartition(".")[0]

# Each old path, and the modules that hold its names now.
MOVED = {
    "advice": ["judging.advice", "judging.next_setup"],
    "analysis": ["judging.diagnosis"],
    "assessing": ["judging.assessment"],
    "channel_files": ["blocks.channel_files"],
    "comparing": ["judging.comparison"],
    "curves": ["judging.result_curves"],
    "equalising": ["sending.equalising"],
    "file_blocks": ["blocks.file_blocks"],
    "files.lecroy": ["files.instruments.lecroy"],
    "files.table.responses": ["files.responses", "_legacy_tables"],
    "files.table.typed": ["_legacy_tables"],
    "files.table.time_axis": ["files.time_axis"],
    "generating": ["sending.generating"],
    "grc_support": ["blocks.grc_support"],
    "inputs": ["judging.batch"],
    "levels": ["sending.levels"],
    "link": ["judging.link_quality"],
    "live.sockets": ["sockets"],
    "measuring": ["judging.measuring"],
    "measuring_setup": ["judging.setup", "judging.setup_file", "judging.given_input"],
    "radios.alsa": ["radios.audio.alsa"],
    "radios.bursts": ["radios.transmitting.bursts"],
    "radios.calibration": ["radios.calibrating.calibration"],
    "radios.clock": ["radios.receiving.clock"],
    "radios.gains": ["radios.drivers.gains"],
    "radios.hackrf_file": ["radios.transmitting.hackrf_file"],
    "radios.outlets": ["radios.transmitting.destinations"],
    "radios.playing": ["radios.transmitting.playing"],
    "radios.preflight": ["radios.transmitting.preflight"],
    "radios.selftest": ["radios.calibrating.selftest"],
    "radios.soapy": ["radios.drivers.soapy"],
    "radios.sound_card": ["radios.audio.sound_card"],
    "radios.streams": ["radios.receiving.streams"],
    "radios.tones": ["radios.calibrating.tones"],
    "radios.usrp": ["radios.drivers.usrp"],
    "recognition": ["judging.recognition"],
    "report.analysis": ["judging.diagnosis", "judging.advice"],
    "report.curves": ["judging.result_curves", "report.styles"],
    "setup_file": ["judging.setup_file"],
    "simulated_bench": ["cli.simulated_bench"],
    "waveform_generator": ["sending.waveform_generator"],
}
# By their home, the old and the new name of what was renamed as it moved.
_RENAMED = {
    "judging.result_curves": {"Curve": "LevelCurve", "Stretch": "JointOutcome"},
    "radios.transmitting.destinations": {
        "Outlet": "Destination",
        "open_outlet": "open_destination",
    },
}
# By the module that offers them, the names that _legacy.py holds.
_LEGACY = {
    "files.table.trace_axis": ["BANDWIDTH_KEY", "START_KEY"],
    "files.table.waveform": ["NAME_KEY", "X_UNIT_KEY"],
    "files.text": ["detect_encoding", "open_text"],
    "files.touchstone": ["read_touchstone"],
    "radios.audio.sound_card": ["open_card"],
    "radios.hierarchy": ["tuning_for"],
    "radios.receiving.streams": ["split_message"],
    "radios.transmitting.preflight": ["Preflight", "check_radio_samples", "check_volts"],
    "report.terminal": ["frames_text"],
}


class _WithLegacyNames(SourceFileLoader):
    """_legacy.py imports these modules, so it is loaded only when one of its names is used."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        names = _LEGACY[self.name.removeprefix(f"{_PACKAGE}.")]

        def find(name: str) -> object:
            if name not in names:
                raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
            return getattr(importlib.import_module(f"{_PACKAGE}._legacy"), name)

        public = [name for name in vars(module) if not name.startswith("_")] + names
        vars(module).update(
            __getattr__=find, __dir__=lambda: [*vars(module), *names], __all__=public
        )


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        short = name.removeprefix(f"{_PACKAGE}.") if name.startswith(f"{_PACKAGE}.") else ""
        if short in _LEGACY and (spec := PathFinder.find_spec(name, path)):
            spec.loader = _WithLegacyNames(name, str(spec.origin))
            return spec
        return ModuleSpec(name, self) if short in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        names = MOVED[module.__name__.removeprefix(f"{_PACKAGE}.")]
        homes = {name: importlib.import_module(f"{_PACKAGE}.{name}") for name in names}
        if len(homes) == 1 and names[0] not in _RENAMED:
            # Python hands the importer whatever stands here, so both paths give one object.
            sys.modules[module.__name__] = homes[names[0]]
            return
        module.__file__ = homes[names[0]].__file__
        for name, home in reversed(homes.items()):
            vars(module).update({k: v for k, v in vars(home).items() if not k.startswith("__")})
            for old, new in _RENAMED.get(name, {}).items():
                setattr(module, old, getattr(home, new))


def install() -> None:
    # It goes first, so that files which an earlier release has left behind are not found.
    sys.meta_path.insert(0, _OldPaths())
