# SPDX-License-Identifier: GPL-3.0-or-later
"""Prepares a signal to be sent: its level, its equaliser and its files."""
