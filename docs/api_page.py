# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the text of api.md from the signatures and docstrings of the public names."""

import ast
import dataclasses
import inspect
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gnuradio import nbplc
from gnuradio.nbplc.settings import settings_of

_PACKAGE = Path(__file__).parent.parent / "python/nbplc"
_INTRODUCTION = """<!-- Written by docs/generate.py. -->
# Python reference

These are the public names of `from gnuradio import nbplc`, and they keep working in later releases.
[Blocks and Python](blocks.md) has examples, and says which blocks Companion makes.
Levels are in dBµV and frequencies in Hz. A bad
value raises `ValueError`.

A keyword has the name of the command's option with underscores, so that `--iq-centre` is
`iq_centre`. [Settings](settings.md) gives those of `Setup` and `ReadOptions`. These others differ:

| Option | Keyword |
|---|---|
| `--level`, `--crest` | `level_dbuv`, `crest_db` |
| `--full-scale`, `--gain` | `full_scale_volts`, `gain_db` |
| `--rate`, `--centre` of a block | `sample_rate`, `centre_hz` |
| `--tune`, `--max-offset` of a block | `tune_hz`, `max_offset_hz` |
"""

_SUBJECTS = {
    "Plans, masks and limits": """
        tone_mask band_plan band_plans find_plan ofdm_parameters limit limits fcc_15_107c
        test_network test_networks find_network default_network""",
    "Reading files": """
        open_recording open_input Recording TraceFile ReadOptions read_impedance Impedance
        read_noise read_response""",
    "Judging a modem": """
        assess assess_together assess_files assert_compliant Assessment Setup Capture load_setup
        recognise Recognition spectrum check_impedance ImpedanceResult ImpedanceRule
        ImpedanceLimit""",
    "The parts of a verdict": """
        check check_traces combine check_options check_result rule_result condition stretch trace
        analyser_trace ambient_levels frame_summary frame_caveat""",
    "Measuring blocks": """
        reporting_checker mask_checker reporting_receiver emi_receiver input_facts display_axis
        signal_file_source""",
    "Making signals": """
        test_signal_source burst_source ofdm_modulator shaping_filter highest_level HighestLevel
        equaliser_gains line_channel termination signal_file_sink write_for_radio IqFile""",
    "Frames": """
        decode decoded_frame frame_transmitter frame_receiver frame_decoder heard_tones
        encode_frame encoded_frame largest_payload tones_per_group""",
    "MAC frames, packets and the modem": """
        complete_mac read_mac MacReader MacFrame packet_transmitter packet_receiver modem""",
    "Testing a modem's frames and receiver": """
        explain Explanation unread_preamble frame_variants first_difference Difference
        frame_vectors series_source score Score ScoreStep""",
    "Watching a line": """
        compliance_monitor line_monitor interval_result line_survey CaptureSettings StatusPrinter
        MonitorView ProbeTabs WebPage HistoryStore read_history read_survey copy_history
        write_history_report""",
    "Radios": """
        Tuning radio_to_line guarded_converter line_to_radio largest_offset usrp_sink usrp_source
        hackrf_sink hackrf_source soapy_sink soapy_source sound_card_sink sound_card_source
        Calibration load_calibration driver_guard send_guard repeat_guard clip_detector""",
    "Constants": """
        FLAT_SHARE MOST_BOOST_DB MOST_OFFSET_HZ NARROW_RBW_HZ WIDE_RBW_HZ NOISE_BANDWIDTH
        PORT_LOSS_DB PRIME_CHIRP_HZ PRIME_HEADER_PILOTS PRIME_PAYLOAD_PILOTS SFSK_RANGE_HZ""",
    "Helpers that Companion's generated code calls": """
        grc_check grc_curve grc_level grc_line_centre grc_logged grc_mask grc_notch_label
        grc_payloads grc_setup grc_sna valid_mask""",
}
"""Each public name stands in one subject, with the ones to start from first."""

Definition = ast.FunctionDef | ast.ClassDef


def _parsed(name: str) -> list[ast.stmt]:
    """The source that defines a public name. For the C++ part, that is its stub."""
    module = getattr(getattr(nbplc, name), "__module__", "gnuradio.nbplc._nbplc")
    path = _PACKAGE.joinpath(*module.split(".")[2:])
    files = (path.with_suffix(".pyi"), path.with_suffix(".py"), path / "__init__.py")
    return ast.parse(next(file for file in files if file.exists()).read_text("utf-8")).body


def _signature(name: str, function: ast.FunctionDef) -> str:
    arguments = re.sub(r"^(self|cls)(, |$)", "", ast.unparse(function.args))
    arguments = arguments.replace("=", " = ")
    returns = ast.unparse(function.returns) if function.returns else "None"
    return f"{name}({arguments})" + ("" if returns == "None" else f" -> {returns}")


def _own_text(value: Any) -> str:
    """Without the signature that pybind11 puts first."""
    text = inspect.cleandoc(getattr(value, "__doc__", None) or "")
    return re.sub(r"\A\w*\(.*\n*", "", text).strip()


def _indented(text: str) -> list[str]:
    return [f"    {line}".rstrip() for line in text.splitlines()]


def _members(cls: type, definition: ast.ClassDef) -> Iterator[str]:
    for member in definition.body:
        if isinstance(member, ast.AnnAssign) and not ast.unparse(member).startswith("_"):
            name = ast.unparse(member.target)
            yield f"{name}: {ast.unparse(member.annotation)}"
            if isinstance(described := vars(cls).get(name), property):
                yield from _indented(_own_text(described))
        elif isinstance(member, ast.FunctionDef):
            if member.name == "__init__":
                yield _signature(cls.__name__, member)
            elif member.name.startswith("_"):
                continue
            elif any("property" in ast.unparse(each) for each in member.decorator_list):
                yield f"{member.name}: {ast.unparse(member.returns or ast.Name('Any'))}"
            else:
                yield _signature(member.name, member)
            yield from _indented(_own_text(getattr(cls, member.name)))


def _constant(name: str, statements: list[ast.stmt]) -> tuple[str, list[str]]:
    """Its text is the string under it in the stub."""
    for statement, following in itertools.pairwise(statements):
        is_it = isinstance(statement, ast.AnnAssign) and ast.unparse(statement.target) == name
        if is_it and isinstance(following, ast.Expr):
            return ast.literal_eval(following.value), [f"{name} = {getattr(nbplc, name)!r}"]
    return "", []


def described(name: str) -> tuple[str, list[str]]:
    """A public name's docstring, and its signature or members."""
    value, statements = getattr(nbplc, name), _parsed(name)
    if not callable(value):
        return _constant(name, statements)
    definition = next(s for s in statements if isinstance(s, Definition) and s.name == name)
    if isinstance(definition, ast.FunctionDef):
        return _own_text(value), [_signature(name, definition)]
    text = _own_text(value)
    if isinstance(value, type) and dataclasses.is_dataclass(value):
        # A dataclass without a docstring makes one up from its signature.
        settings = "\n".join(f"{each.name}: {each.help}." for each in settings_of(value))
        text = f"{ast.get_docstring(definition) or ''}\n\n{settings}".strip()
    return text, list(_members(value, definition))


def _section(name: str) -> str:
    text, lines = described(name)
    summary, _, rest = text.partition("\n\n")
    listing = "\n\n".join(filter(None, [rest, "\n".join(lines)]))
    return f"\n### {name}\n\n{summary}\n" + (f"\n```text\n{listing}\n```\n" if listing else "")


def public_names() -> list[str]:
    return sorted([*nbplc.__all__, *nbplc._NEED_QT], key=str.lower)


def text() -> str:
    subjects = {subject: names.split() for subject, names in _SUBJECTS.items()}
    if astray := set(public_names()) ^ set(itertools.chain(*subjects.values())):
        raise ValueError(f"add to _SUBJECTS, or remove from it: {', '.join(sorted(astray))}")
    contents = ["\n| Subject | Start with |\n|---|---|\n"]
    sections = []
    for subject, names in subjects.items():
        anchor = re.sub("[',]", "", subject).lower().replace(" ", "-")
        contents.append(f"| [{subject}](#{anchor}) | `{names[0]}` |\n")
        sections += [f"\n## {subject}\n", *map(_section, names)]
    return _INTRODUCTION + "".join(contents + sections)
