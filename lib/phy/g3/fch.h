// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/bits.h"
#include "phy/g3/assumptions.h"
#include "phy/g3/frame_format.h"

namespace gr::nbplc::phy::g3
{

/// The header's 33 or 66 bits with their CRC, not yet scrambled.
fec::bits pack_fch(const band_plan& plan, const frame_control& control,
                   const assumed::fch_variant& variant);

/// Nothing unless the CRC holds and the reserved bits are zero.
std::optional<frame_control> unpack_fch(const band_plan& plan, const fec::bits& header,
                                        const assumed::fch_variant& variant);

} // namespace gr::nbplc::phy::g3
