# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor's memory: one SQLite file, with what writes it and what reads it."""
