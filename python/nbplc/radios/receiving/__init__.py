# SPDX-License-Identifier: GPL-3.0-or-later
"""What any live source needs: its tuning, its pace against the clock, and opening it again."""
