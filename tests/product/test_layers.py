# SPDX-License-Identifier: GPL-3.0-or-later
"""The layers of docs/architecture.md hold in every import, even one inside a function."""

import ast
import graphlib
import importlib.util

from helpers.support import ROOT

PACKAGE = ROOT / "python/nbplc"
# Each may import itself and those in the rows above it.
LAYERS = [
    {"_nbplc"},
    {"units"},
    {"settings"},
    {"names", "sockets", "tuning"},
    {"files", "mac"},
    {"flowgraph"},
    {"line_input"},
    {"survey"},
    {"judging"},
    {"sending"},
    {"radios", "report"},
    {"live"},
    {"qt", "blocks"},
    {"cli"},
]
ROW = {name: number for number, row in enumerate(LAYERS) for name in row}
# Assessment.text() is released, and gives the command's own table.
EXCEPTION = ("judging.assessment", "report.terminal")


def imports():
    """For each module, those of ours that it imports."""
    paths = {
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
        if not path.relative_to(PACKAGE).parts[0].startswith("_")
    }
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        package = ".".join(["nbplc", *path.relative_to(PACKAGE).parts[:-1]])
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                full = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                for alias in node.names:
                    member = f"{full}.{alias.name}".removeprefix("nbplc.")
                    graph[name].add(
                        member if member in paths else member.rpartition(".")[0] or member
                    )
    graph[EXCEPTION[0]].remove(EXCEPTION[1])
    return graph


def test_no_module_imports_its_own_row_or_a_later_one():
    def layer(module):
        return module.partition(".")[0]

    assert [
        (module, used)
        for module, uses in imports().items()
        for used in uses
        if layer(used) != layer(module) and ROW[layer(used)] >= ROW[layer(module)]
    ] == []


def test_no_imports_form_a_cycle():
    assert "units" in list(graphlib.TopologicalSorter(imports()).static_order())


def test_no_test_file_imports_another():
    texts = {path.name: path.read_text() for path in (ROOT / "tests").rglob("*.py")}
    forms = [f"\n{word} test_" for word in ("from", "import")]
    assert [name for name, text in texts.items() if any(form in text for form in forms)] == []
