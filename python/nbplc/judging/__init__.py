# SPDX-License-Identifier: GPL-3.0-or-later
"""From the files that a user names, and a set-up, to a verdict and what follows from it."""
