# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares the shapes of JSON documents."""


def keys_and_types(value, path=""):
    if isinstance(value, dict):
        return {x for key, item in value.items() for x in keys_and_types(item, f"{path}.{key}")} | {
            f"{path}.{key}" for key in value
        }
    if isinstance(value, list):
        return {x for item in value for x in keys_and_types(item, f"{path}[]")}
    kind = {int: float}.get(type(value), type(value))
    return set() if value is None else {f"{path}: {kind.__name__}"}
