# SPDX-License-Identifier: GPL-3.0-or-later
"""Sinks and sources for the radios that UHD and SoapySDR drive."""
