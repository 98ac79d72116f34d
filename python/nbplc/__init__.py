"""Narrowband power-line signals within ITU-T G.9901: transmit them and measure them."""

import importlib
from typing import Any

try:
    from ._nbplc import *  # noqa: F403
    from ._nbplc import __version__ as __version__
except ImportError as error:
    from nbplc_launcher.doctor import explain_import_error

    raise ImportError(explain_import_error(error)) from error

# The Python parts, by their module. Each is imported when first used, so that a flowgraph loads
# neither Qt nor a radio's driver unless it needs them.
_PARTS = {
    "assessing": ["Assessment", "assert_compliant", "assess", "assess_together"],
    "channel_files": ["read_noise", "read_response"],
    "file_blocks": ["reporting_checker", "reporting_receiver", "signal_file_source"],
    "files": ["Recording", "TraceFile", "open_input", "open_recording"],
    "generating": ["signal_file_sink"],
    "grc_support": ["grc_curve", "grc_level", "grc_payloads", "grc_setup", "grc_sna", "valid_mask"],
    "inputs": ["assess_files"],
    "levels": ["HighestLevel", "highest_level"],
    "live.captures": ["CaptureSettings"],
    "live.monitor": ["compliance_monitor"],
    "live.status": ["StatusPrinter"],
    "mac": ["MacFrame", "MacReader", "complete_mac", "read_mac"],
    "measuring": ["check", "decode", "spectrum"],
    "measuring_setup": ["Capture", "Setup", "load_setup"],
    "qt": ["MonitorView", "ProbeTabs"],
    "radios.calibration": ["Calibration", "load_calibration"],
    "radios.soapy": ["hackrf_sink", "hackrf_source", "soapy_sink", "soapy_source"],
    "radios.sound_card": ["sound_card_sink", "sound_card_source"],
    "radios.usrp": ["usrp_sink", "usrp_source"],
    "recognition": ["Recognition", "recognise"],
}
_HOMES = {name: module for module, names in _PARTS.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *_HOMES])
