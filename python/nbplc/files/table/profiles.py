# SPDX-License-Identifier: GPL-3.0-or-later
"""The habits of single makers and programs. Everything else in this package is general."""

import re
from dataclasses import replace

import numpy as np

from ...settings import setting_name
from ..quantities import COUNTS, VOLTS, Unit, normalise, stated_unit
from . import keys
from .caption_text import split_caption
from .dialect import PAIRS_BETWEEN_TABS, Dialect
from .header import Settings
from .model import Column, Profile, Table, cell_at

PEAK_DETECT = (
    "a peak-detect record, of minima and maxima and not of samples: record in sample or "
    "high-resolution mode"
)
_GW_INSTEK_COUNTS_A_DIVISION = 25
# No screen is this many divisions high.
_OFF_SCREEN_DIVISIONS = 50
_HERTZ, _DEGREES = Unit("Hz"), Unit("deg")


def _captioned(columns: list[Column], captions: list[str]) -> list[Column]:
    return [Column(x.index, *split_caption(cell_at(captions, x.index))) for x in columns]


def _captions_between_spaces(table: Table, columns: list[Column]) -> list[Column]:
    return _captioned(columns, " ".join(table.header[-1]).split()) if table.header else columns


def _hantek(table: Table, columns: list[Column]) -> list[Column]:
    """It writes millivolts under "(uV)", and volts under "(mv/100)"."""
    settings = Settings(table)
    label = settings.text("voltbase") or ""
    division = 1e-6 * (settings.value(label.partition("(")[0]) or np.inf)

    def unit(column: Column) -> Unit:
        highest = np.abs(table.opening_values(column.index)).max(initial=0)
        is_off_screen = highest > _OFF_SCREEN_DIVISIONS * division
        return Unit("V", 1e-3) if "uv" in normalise(label) or is_off_screen else VOLTS

    return [*columns[:-1][:1], *(replace(x, unit=unit(x)) for x in columns[1:] or columns)]


def _gw_instek(table: Table, columns: list[Column]) -> list[Column]:
    """Its fast export has no times, and counts under the unit V."""
    if any(np.any(table.opening_values(column.index) % 1) for column in columns):
        return columns
    settings = Settings(table)

    def unit(column: Column) -> Unit:
        stated = stated_unit(settings.of_column(keys.VERTICAL_UNIT, column, columns))
        division = settings.value(settings.of_column("vertical scale", column, columns)) or 0
        if stated and division > 0:
            return Unit(stated.base, division / _GW_INSTEK_COUNTS_A_DIVISION)
        return COUNTS

    return [replace(column, unit=unit(column)) for column in columns]


def _ltspice_ac(table: Table, columns: list[Column]) -> list[Column]:
    """Each value is (dB,degrees) or real,imaginary."""
    is_polar = any("dB," in line for line in table.lines())
    parts = ("{} (dB)", "{} phase (deg)") if is_polar else ("re:{}", "im:{}")
    names = [part.format(name) for name in table.header[0][1:] for part in parts]
    return _captioned(columns, ["Frequency (Hz)", *names])


def _ngspice_ac(table: Table, columns: list[Column]) -> list[Column]:
    """A complex value has two columns of one name, if there are names at all."""
    unnamed = ["v(out)", "v(out)"] if len(columns) == 3 else ["level"]
    names = ["Frequency (Hz)", *(table.header[-1][1:] if table.header else unnamed)]
    for i in range(2, len(names)):
        if names[i] == names[i - 1]:
            names[i - 1 : i + 1] = f"re:{names[i]}", f"im:{names[i]}"
    return _captioned(columns, names)


def _keysight_correction(table: Table, columns: list[Column]) -> list[Column]:
    is_captioned = table.header and len(list(filter(None, table.header[-1]))) > 1
    return columns if is_captioned else _captioned(columns, ["Frequency", "Correction"])


def _fieldfox(table: Table, columns: list[Column]) -> list[Column]:
    """It names its columns among its settings."""
    rows = [row for row in table.header if normalise(row[0]) == "data freq"]
    Settings(table).texts("data freq")
    return _captioned(columns, ["Frequency", *rows[-1][1:]]) if rows else columns


def _impedance_analyser(table: Table, columns: list[Column]) -> list[Column]:
    """Trace A is the magnitude and B the phase, though each is headed Real and Imag."""
    settings = Settings(table)
    settings.texts("measure parameter|format")  # The format is only the screen's.
    is_phase = normalise(settings.text("trace") or "") == "b"
    name, unit = ("phase", _DEGREES) if is_phase else ("z", Unit("ohm"))
    return [replace(columns[0], unit=_HERTZ), *(Column(x.index, name, unit) for x in columns[1:2])]


def _unit_in_a_heading(table: Table, columns: list[Column]) -> list[Column]:
    """As in "Trace 1,,dBuV" or "Trace Data:(Unit:dBm)". The frequencies may come first or last."""
    texts = [cell_at(row, 2) for row in table.header if row[0] == Settings(table).heading]
    texts += re.findall(r"(?i)\(unit: ?(\S+)\)", " ".join(row[0] for row in table.header))
    unit = next(filter(None, map(stated_unit, texts)), None)
    hz = max(columns, key=lambda column: table.opening_values(column.index).max(initial=0))
    return [x if x is hz and len(columns) > 1 else replace(x, unit=x.unit or unit) for x in columns]


_LTSPICE_AC = r"\AFreq\.\t\S*[vi]\w?\(.*\n(Step Info.*\n)?\S+\t\(?[-+\d.e]+(dB)?,[-+\d]"
_IMPEDANCE_ANALYSER = r"^\W?measure parameter: ?"
_PROFILES = [
    Profile("Hantek oscilloscope", r"#voltbase=", typed=False, describe=_hantek),
    Profile("GW Instek oscilloscope", r"^\W?waveform data\W*$", typed=False, describe=_gw_instek),
    Profile("Rigol DHO", r"\ACH\w+ +t0", typed=False, describe=_captions_between_spaces),
    Profile(
        "Tektronix digital channel",
        r"^\W?waveform type\W+digital",
        refusal="it holds logic levels, not a waveform",
    ),
    Profile(
        "Tektronix and others in envelope mode",
        r"^\W*(point format|acq\w*\.?( ?(mode|type))?|(record|sampl\w*|waveform) ?(mode|type))"
        r"\W+(peak|pk|env)",
        refusal=f"it is {PEAK_DETECT}",
    ),
    Profile(
        "Tektronix RSA and EMCVu", r"^\W?(trace|scan) ?\w+\W+db", False, describe=_unit_in_a_heading
    ),
    Profile("Keysight N9340B", r"\(unit: ?db", typed=False, describe=_unit_in_a_heading),
    Profile(
        "rtl_power and hackrf_sweep",
        r"\A\W?\d{4}-\d\d-\d\d\W+\d\d:\d\d:[\d.]+(\W+\d{4,}){2}\W+[\d.,]+\W+\d+\W+-",
        refusal="it holds the rows of rtl_power or hackrf_sweep, which are not read, since their "
        "levels have no unit and no detector: record I and Q instead",
    ),
    Profile(
        "Network analyser",
        r"\b(data freq|meas\w* type)\W+s[1-4][1-4]\b",
        typed=False,
        refusal="it holds S-parameters: a response against frequency is no signal, and is given "
        "to {transducer}",
    ),
    Profile("Keysight correction", r"^\W{,2}freq\w* units?\W", True, describe=_keysight_correction),
    Profile("Keysight FieldFox", r"^\W{,3}data freq\W", typed=True, describe=_fieldfox),
    Profile(
        "Agilent 4294A",
        _IMPEDANCE_ANALYSER + r"impedance mag phase \(deg",
        typed=True,
        describe=_impedance_analyser,
    ),
    Profile(
        "Agilent 4294A with other parameters",
        _IMPEDANCE_ANALYSER + r"(?! ?impedance mag phase \(deg)",
        refusal="of this analyser's parameters only |Z| with its phase in degrees is read: "
        "measure that, or save Touchstone",
    ),
    Profile("LTspice .step", r"^\W?Step Information", run_caption=r"\W?Step Information"),
    Profile(
        "LTspice AC sweep",
        _LTSPICE_AC,
        typed=True,
        dialect=Dialect(PAIRS_BETWEEN_TABS, "."),
        describe=_ltspice_ac,
    ),
    Profile(
        "LTspice FFT",
        _LTSPICE_AC,
        typed=False,
        refusal="it is an FFT or an AC sweep of LTspice: export the transient, or give a "
        "response to {transducer}",
    ),
    Profile(
        "ngspice print",
        r"^Index  +\w",
        page_caption=r"Index  +\w",
        describe=_captions_between_spaces,
    ),
    Profile(
        "ngspice wrdata of an AC sweep",
        r"\A\s*(frequency .*\n)?( +-?\d\.\d{8}e[-+]\d\d){2,} *\n",
        typed=True,
        describe=_ngspice_ac,
    ),
]


def profiles_of(start: str, typed: bool) -> list[Profile]:
    """Those that hold for a file which starts with this text."""
    found = [
        profile
        for profile in _PROFILES
        if profile.typed in (None, typed) and re.search(profile.signature, start, re.I | re.M)
    ]
    if refusal := next((profile.refusal for profile in found if profile.refusal), None):
        raise ValueError(refusal.format(transducer=setting_name("transducer")))
    return found
