# SPDX-License-Identifier: GPL-3.0-or-later
"""The live monitor: reports each interval, events, captures and ZeroMQ."""
