# SPDX-License-Identifier: GPL-3.0-or-later
from nbplc_launcher import main

main()
