// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/hier_block2.h>

namespace
{

/// A hierarchical block that msg_connect() joins to its own port owns itself, and is never freed
/// (GNU Radio's issue 7706). Python has no pointer that owns nothing, so its ports are joined here.
gr::basic_block_sptr not_owned(gr::hier_block2& block) { return {gr::basic_block_sptr(), &block}; }

void forward_input_port(gr::hier_block2& outer, const std::string& port, gr::basic_block_sptr inner)
{
    outer.message_port_register_hier_in(pmt::intern(port));
    outer.msg_connect(not_owned(outer), port, inner, port);
}

void forward_output_port(gr::hier_block2& outer, const std::string& port,
                         gr::basic_block_sptr inner)
{
    outer.message_port_register_hier_out(pmt::intern(port));
    outer.msg_connect(inner, port, not_owned(outer), port);
}

} // namespace

PYBIND11_MODULE(_nbplc, module)
{
    py::module_::import("gnuradio.gr"); // registers the blocks' base classes
    module.attr("__version__") = NBPLC_VERSION;
    bind_spec(module);
    bind_frames(module);
    bind_transmit(module);
    bind_measure(module);
    bind_radios(module);
    module.def("_forward_input_port", &forward_input_port);
    module.def("_forward_output_port", &forward_output_port);
}
