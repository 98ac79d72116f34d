# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests share. No test file imports another."""
