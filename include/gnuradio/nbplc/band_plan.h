// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/api.h>

#include <cstdint>
#include <string>
#include <vector>

namespace gr::nbplc
{

enum class family { ghnem, g3, prime };

/// The regulatory band that a plan lies in, which selects its limits.
enum class region { cenelec_a, cenelec_bcd, fcc, arib };

/// Counts are real samples at sample_rate_hz. G.hnem's tables count complex samples: half of these.
struct ofdm_parameters {
    double sample_rate_hz;
    int fft_size;
    int overlap;             ///< samples tapered at each end and shared with the neighbour
    int header_guard;        ///< symbol period less fft_size; G.hnem's CES use it too
    int payload_guard;       ///< with 1 or 2 bits a tone
    int dense_payload_guard; ///< with 3 or 4 bits a tone
    double preamble_symbols; ///< in units of fft_size

    int carriers() const { return fft_size / 2; }
    int guard(int bits_per_tone) const
    {
        return bits_per_tone > 2 ? dense_payload_guard : payload_guard;
    }
    int cyclic_prefix(int bits_per_tone) const { return guard(bits_per_tone) + overlap; }
    int symbol_period(int bits_per_tone) const { return fft_size + guard(bits_per_tone); }
};

/// One band plan of ITU-T G.9901. Tone k lies at k times the spacing.
struct NBPLC_API band_plan {
    std::string name;
    std::string clause;
    nbplc::family family;
    nbplc::region region;
    ofdm_parameters ofdm;
    int first_tone;
    int last_tone;
    double default_level_dbuv;

    int tone_count() const { return last_tone - first_tone + 1; }
    double spacing_hz() const { return ofdm.sample_rate_hz / ofdm.fft_size; }
    double first_hz() const { return first_tone * spacing_hz(); }
    double last_hz() const { return last_tone * spacing_hz(); }

    /// The permanently masked subcarriers.
    std::vector<int> pmsc() const;
    /// Length of G3's frame control header; 0 in the other families.
    int fch_bits() const;
    /// How far beyond its outermost tones a shaped signal reaches.
    double skirt_hz() const;
    /// The lowest sample rate that holds the band with its skirt.
    double minimum_rate_hz() const;
    /// Throws std::invalid_argument, with the rate that would do, if this one is under the minimum.
    void check_rate(double sample_rate) const;
};

NBPLC_API const std::vector<band_plan>& band_plans();

/// Throws std::invalid_argument, naming the nearest plan, if there is none of this name.
NBPLC_API const band_plan& find_plan(const std::string& name);

/// The sweep of PRIME's preamble (C.3). It lasts one FFT interval.
constexpr double prime_chirp_start_hz = 41992;
constexpr double prime_chirp_stop_hz = 88867;

/// Tones of a PRIME symbol that are pilots (table C.1).
constexpr int prime_header_pilots = 13;
constexpr int prime_payload_pilots = 1;

} // namespace gr::nbplc
