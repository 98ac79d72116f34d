// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/tone_mask.h>

/// The names of the frame variants. variants.cc says what each means.
namespace gr::nbplc::variant
{

constexpr auto fch_unscrambled = "fch-unscrambled", fch_crc_in_order = "fch-crc-in-order";
constexpr auto repeated_block = "repeated-block", strides_unswapped = "strides-unswapped";
constexpr auto fch_repeated_block = "fch-repeated-block";
constexpr auto payload_repeated_block = "payload-repeated-block";
constexpr auto scrambler_restarts = "scrambler-restarts";
constexpr auto interleaver_gathers = "interleaver-gathers", not_interleaved = "not-interleaved";
constexpr auto generators_swapped = "generators-swapped", tones_reversed = "tones-reversed";
constexpr auto steps_negated = "steps-negated";
constexpr auto inverted_spectrum = "inverted-spectrum", swapped_iq = "swapped-iq";

constexpr auto pilots_skipped = "pilots-skipped", pilots_restart = "pilots-restart";
constexpr auto payload_unscrambled = "payload-unscrambled";
constexpr auto crc_from_ones = "crc-from-ones", crc_inverted = "crc-inverted";
constexpr auto sine_chirp = "sine-chirp", chirp_unboosted = "chirp-unboosted";
constexpr auto promotion_hcs_with_sna = "promotion-hcs-with-sna";

// A number follows each of these.
constexpr auto pilot_offset = "pilot-offset-", header_step = "header-step-";
constexpr auto crc_covers = "crc-covers-";

/// The number of the mask's variant that starts so, if it has one.
std::optional<int> number_of(const tone_mask& mask, const std::string& start);

/// In their usual order, and each once. Throws std::invalid_argument if the plan lacks one, or if
/// two contradict each other.
std::vector<std::string> checked(const band_plan& plan, const std::vector<std::string>& names);

} // namespace gr::nbplc::variant
