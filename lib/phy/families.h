// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/demodulator.h"
#include "phy/framer.h"
#include "phy/open_payload.h"

/// What each family's folder gives the rest of the library.
namespace gr::nbplc::phy
{

namespace g3
{
std::unique_ptr<framer> make_framer(const tone_mask& mask, const frame_options& options);
std::unique_ptr<demodulator> make_demodulator(const tone_mask& mask);
std::unique_ptr<open_payload> make_open_payload(const tone_mask& mask, const decoded_frame& frame);
} // namespace g3

namespace prime
{
std::unique_ptr<framer> make_framer(const tone_mask& mask, const frame_options& options);
std::unique_ptr<demodulator> make_demodulator(const tone_mask& mask);
std::unique_ptr<open_payload> make_open_payload(const tone_mask& mask, const decoded_frame& frame);
} // namespace prime

namespace ghnem
{
std::unique_ptr<framer> make_framer(const tone_mask& mask, const frame_options& options);
std::unique_ptr<demodulator> make_demodulator(const tone_mask& mask);
} // namespace ghnem

} // namespace gr::nbplc::phy
