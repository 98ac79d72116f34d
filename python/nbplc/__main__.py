# SPDX-License-Identifier: GPL-3.0-or-later
import sys

from .cli import run

sys.exit(run())
