# SPDX-License-Identifier: GPL-3.0-or-later
"""Presents results: as JSON, as text and as pictures."""
