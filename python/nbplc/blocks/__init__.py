# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that are written in Python, and what Companion's definitions call."""
