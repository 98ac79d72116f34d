# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios, sound cards and streams at the ends of a flowgraph. No radio may touch the mains
without an isolating coupler."""
