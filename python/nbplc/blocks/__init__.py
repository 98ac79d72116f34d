"""Blocks that are written in Python, and what Companion's definitions call."""
