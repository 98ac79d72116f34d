# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs Qt without a screen."""

import os

OFFSCREEN = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
