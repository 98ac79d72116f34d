# SPDX-License-Identifier: GPL-3.0-or-later
"""How a setting is declared, and what messages call it."""

from ._nbplc import _setting_name


def setting_name(key: str) -> str:
    """What a message calls a setting: its option under the command, and its key elsewhere.

    Call it when the message is made, not on import.
    """
    return _setting_name(key)
