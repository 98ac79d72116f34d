#pragma once

#include "measure/observation.h"

namespace gr::nbplc::measure
{

struct presence {
    bool occupied = false;   ///< something in the band stands out from the rest of the spectrum
    bool many_tones = false; ///< and is no lone carrier
    bool recognised = false; ///< and it has the plan's tones
    std::string doubt;       ///< why it was not recognised
};

/// Tells the plan's signal from silence, noise and other signals.
presence find_signal(const tone_mask& mask, const observation& seen);

} // namespace gr::nbplc::measure
