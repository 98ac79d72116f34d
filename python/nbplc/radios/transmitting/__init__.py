# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks a signal, and sends it to a radio, a card, a stream or a file."""
