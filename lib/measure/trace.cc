// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/trace.h>

namespace gr::nbplc
{

const std::vector<float>& trace::readings(detector which) const
{
    switch (which) {
    case detector::peak:
        return peak_dbuv;
    case detector::quasi_peak:
        return quasi_peak_dbuv;
    case detector::average:
        return average_dbuv;
    default:
        return rms_dbuv;
    }
}

} // namespace gr::nbplc
