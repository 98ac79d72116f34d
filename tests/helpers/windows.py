"""Runs Qt without a screen."""

import os

OFFSCREEN = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
