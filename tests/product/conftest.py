# SPDX-License-Identifier: GPL-3.0-or-later
import inspect

import pytest
from gnuradio import gr
from gnuradio.grc.core.platform import Platform


@pytest.fixture(scope="session")
def platform():
    wants_prefix = "install_prefix" in inspect.signature(Platform.Config).parameters
    prefix = {"install_prefix": gr.prefix()} if wants_prefix else {}
    platform = Platform(
        name="test",
        prefs=gr.prefs(),
        version=gr.version(),
        version_parts=("3", "10", "0"),
        **prefix,
    )
    platform.build_library()
    return platform
