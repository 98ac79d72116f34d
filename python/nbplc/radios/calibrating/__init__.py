# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a radio's own gain and errors, and keeps them in a file."""
