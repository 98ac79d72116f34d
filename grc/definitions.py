# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the .block.yml files beside it, so that every block offers the same plans and fields.

Run it with scripts/python after a change. Block and parameter ids are stored in users' flowgraphs.
"""

from pathlib import Path

import yaml
from parts.line import file_blocks, line_blocks
from parts.measuring import measuring_blocks
from parts.modem import modem_block
from parts.radios import radio_blocks
from parts.senders import senders


def texts() -> dict[str, str]:
    """Each file's name and content."""
    blocks = [
        *senders(),
        modem_block(),
        *line_blocks(),
        *file_blocks(),
        *measuring_blocks(),
        *radio_blocks(),
    ]
    yaml.SafeDumper.ignore_aliases = lambda *_: True
    return {
        f"{each['id']}.block.yml": "# Written by definitions.py.\n"
        + yaml.safe_dump(each, sort_keys=False, width=100, default_flow_style=None)
        for each in blocks
    }


if __name__ == "__main__":
    for file_name, text in texts().items():
        Path(__file__).with_name(file_name).write_text(text)
