# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor's page and metrics, which a process of their own serves."""
