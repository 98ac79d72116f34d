# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows the tutorial's own tables and sentences on an empty canvas."""

import itertools
import re

from helpers.companion import compile_into, run_window
from helpers.manual import run_page
from helpers.support import ROOT

PAGE = ROOT / "docs/tutorials/companion.md"


def on_canvas(graph, label):
    """The block with this label, which is added if it is not there yet."""
    for block in graph.blocks:
        if block.label == label:
            return block
    (key,) = (key for key, kind in graph.parent_platform.blocks.items() if kind.label == label)
    block = graph.new_block(key)
    block.params["id"].set_value(f"{key}_0")
    return block


def fill_in(block, label, typed):
    (field,) = (each for each in block.params.values() if each.name.lower() == label.lower())
    choices = {shown: value for value, shown in field.options.items()}
    field.set_value(choices.get(typed, typed))


def follow(graph, heading):
    section = PAGE.read_text().partition(f"## {heading}\n")[2].partition("\n## ")[0]
    for labels in re.findall(r"^Delete (.*)\.$", section, re.M):
        for label in labels.split(" and "):
            graph.remove_element(on_canvas(graph, label))
    for label, fields in re.findall(r"^\| (.*) \| (.*`) \|$", section, re.M):
        block = on_canvas(graph, label)
        graph.rewrite()
        for name, typed in re.findall(r"(?:^|, )([^`]*): `([^`]*)`", fields):
            fill_in(block, name, typed)
    graph.rewrite()
    for labels in re.findall(r"^Connect (.*)\.$", section, re.M):
        chain = [on_canvas(graph, label) for label in labels.split(" → ")]
        for source, sink in itertools.pairwise(chain):
            graph.connect(source.get_source("0"), sink.get_sink("0"))
    graph.rewrite()
    graph.validate()
    assert graph.get_error_messages() == []


def test_the_flowgraph_passes_fails_and_reaches_a_radios_sink(platform, tmp_path):
    graph, saved = platform.make_flow_graph(), tmp_path / "first_link.grc"
    graph.import_data(platform.parse_flow_graph(""))
    follow(graph, "Send frames and judge them")
    follow(graph, "Make a radio's samples")
    platform.save_flow_graph(str(saved), graph)
    verdict = "example._nbplc_qt_monitor_0_view.verdict.text()"
    steps = [f"{verdict}.startswith('PASS')", "example.set_level(125)", f"{verdict} == 'FAIL'"]
    compile_into(tmp_path, saved)
    run_window(saved.with_suffix(".py"), tmp_path, steps)
    run_page(PAGE, tmp_path)

    follow(graph, "Put a radio in its place")
    platform.save_flow_graph(str(saved), graph)
    compile_into(tmp_path, saved)
    assert "soapy.sink(" in saved.with_suffix(".py").read_text()
