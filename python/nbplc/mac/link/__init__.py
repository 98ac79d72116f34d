# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's protocol, which docs/modem.md describes. It needs no flowgraph and reads no clock."""
