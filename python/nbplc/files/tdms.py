# SPDX-License-Identifier: GPL-3.0-or-later
"""National Instruments' TDMS, through npTDMS."""

from pathlib import Path

from .libraries import Refusal, apart, require_extra, spooled
from .recording import ReadOptions, Recording, chunks_of
from .variables import MOST_CHANNELS, Variables, open_variables


def _load(path: Path, folder: Path) -> tuple[Variables, bool]:
    from nptdms import TdmsFile

    variables: Variables = {}
    with TdmsFile.open(path) as file:
        channels = [channel for group in file.groups() for channel in group.channels()]
        if len(channels) > MOST_CHANNELS:
            raise Refusal(f"it has {len(channels)} channels; the limit is {MOST_CHANNELS}")
        names = [channel.name for channel in channels]
        for channel in channels:
            if channel.dtype.kind not in "fiuc" or not len(channel):
                continue
            alone = names.count(channel.name) == 1
            name = channel.name if alone else f"{channel.group_name}.{channel.name}"
            pieces = (x for chunk in channel.data_chunks() for x in chunks_of(chunk[:])())
            variables[name] = spooled(folder, pieces)
            inherited = file.properties | file[channel.group_name].properties
            for key, value in (inherited | channel.properties).items():
                if isinstance(value, str | int | float):
                    variables[f"{name}.{key}"] = value if isinstance(value, str) else float(value)
            # LabVIEW's value for a waveform whose interval was never set.
            if variables.get(f"{name}.wf_increment") == 1:
                del variables[f"{name}.wf_increment"]
        return variables, file.file_status.incomplete_final_segment


def read(path: Path, options: ReadOptions) -> Recording:
    require_extra("nptdms")
    (variables, incomplete), folder = apart("TDMS", _load, path)
    recording = open_variables(variables, options, "TDMS")
    recording.kept.append(folder)
    if incomplete:
        recording.notes.append("its last segment is cut short, and was read as far as it goes")
    return recording
