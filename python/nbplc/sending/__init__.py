"""Prepares a signal to be sent: its level, its equaliser and its files."""
