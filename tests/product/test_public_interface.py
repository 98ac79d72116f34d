# SPDX-License-Identifier: GPL-3.0-or-later
"""gnuradio.nbplc.NAME is declared, typed and described."""

import dataclasses
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import nbplc
from gnuradio.nbplc import _nbplc

from helpers.support import ROOT

PAGE = runpy.run_path(str(ROOT / "docs/api_page.py"))
NAMES = PAGE["public_names"]()


def test_every_name_has_a_docstring_that_names_a_dataclasss_fields():
    for name in NAMES:
        text, _ = PAGE["described"](name)
        assert len(text.split()) >= 3, name
        if dataclasses.is_dataclass(value := getattr(nbplc, name)):
            fields = {field.name for field in dataclasses.fields(value) if field.name[0] != "_"}
            assert fields - set(re.findall(r"\w+", text)) == set(), name


def test_the_reference_is_up_to_date():
    assert (ROOT / "docs/api.md").read_text() == PAGE["text"]()


def test_all_that_the_bindings_offer_is_declared():
    assert {name for name in vars(_nbplc) if not name.startswith("_")} - set(NAMES) == set()


def test_a_star_import_gives_the_public_names_and_needs_no_qt():
    script = (
        "import sys; sys.modules['PyQt5'] = None; names = {};"
        "exec('from gnuradio.nbplc import *', names); print(*names)"
    )
    names = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert names == {"__builtins__", *NAMES} - {"MonitorView", "ProbeTabs"}


@pytest.mark.skipif("NBPLC_TOOLS" not in os.environ, reason="scripts/test installs mypy")
def test_a_type_checker_sees_real_types(tmp_path):
    shutil.copytree(ROOT / "python/nbplc", tmp_path / "gnuradio/nbplc")
    lines = ["from gnuradio import nbplc", *(f"reveal_type(nbplc.{name})" for name in NAMES)]
    (tmp_path / "program.py").write_text("\n".join([*lines, "nbplc.Setup(plan=3)"]))
    mypy = Path(os.environ["NBPLC_TOOLS"]) / "bin/mypy"
    options = ["--ignore-missing-imports", "--follow-imports=silent", "--no-site-packages"]
    said = subprocess.run(
        [mypy, *options, "program.py"], cwd=tmp_path, capture_output=True, text=True, env={}
    ).stdout
    types = re.findall(r'Revealed type is "(.*)"', said)
    assert len(types) == len(NAMES)
    assert "Any" not in types
    assert 'Argument "plan" to "Setup" has incompatible type "int"' in said


def test_an_old_path_gives_the_very_objects_of_the_new():
    from gnuradio.nbplc import assessing, curves
    from gnuradio.nbplc.judging import assessment, result_curves
    from gnuradio.nbplc.measuring_setup import Setup, load_setup

    assert assessing is assessment
    assert (Setup, load_setup) == (nbplc.Setup, nbplc.load_setup)
    assert curves.Curve is result_curves.LevelCurve
