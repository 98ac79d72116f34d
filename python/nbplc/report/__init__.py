"""Presents results: as JSON, as text and as pictures."""
