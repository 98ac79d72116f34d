# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the folder under a prefix where this Python looks for packages, or else the usual one."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1])
searched = [Path(folder) for folder in (*site.getsitepackages(), site.getusersitepackages())]
usual = prefix / f"lib/python3.{sys.version_info.minor}/site-packages"
print(next((f for f in searched if f.parents[2] == prefix), usual).relative_to(prefix))
