# SPDX-License-Identifier: GPL-3.0-or-later
"""Why meters are not heard: the noise between the frames, its interferers, and outages.

Powers are in square microvolts. Without a calibration, one unit of the samples counts as 1 V.
"""
