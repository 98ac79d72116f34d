// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_nbplc, module)
{
    py::module_::import("gnuradio.gr"); // registers the blocks' base classes
    module.attr("__version__") = NBPLC_VERSION;
    bind_spec(module);
    bind_frames(module);
    bind_transmit(module);
    bind_measure(module);
    bind_radios(module);
}
