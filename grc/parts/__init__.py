# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks as Companion shows them, by their job."""
