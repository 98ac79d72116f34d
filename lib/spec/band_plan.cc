// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/band_plan.h>

#include "spec/checks.h"
#include "spec/rates.h"

#include <algorithm>
#include <cctype>
#include <numeric>
#include <stdexcept>

namespace gr::nbplc
{
namespace
{

// rate, FFT, overlap, guard intervals (header, payload, dense payload), preamble
constexpr ofdm_parameters ghnem_cenelec{400e3, 256, 16, 0, 24, 48, 9}; // table A.1
constexpr ofdm_parameters ghnem_fcc{1.6e6, 512, 32, 0, 48, 96, 9};     // table A.5
constexpr ofdm_parameters g3_cenelec{400e3, 256, 8, 22, 22, 22, 9.5};  // table B.1
constexpr ofdm_parameters g3_fcc{1.2e6, 256, 8, 22, 22, 22, 9.5};      // table B.4
constexpr ofdm_parameters prime{250e3, 512, 0, 48, 48, 48, 1};         // table C.1

std::size_t edit_distance(const std::string& a, const std::string& b)
{
    std::vector<std::size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (char letter : a) {
        auto diagonal = row[0]++;
        for (std::size_t j = 1; j <= b.size(); ++j) {
            const auto replaced = diagonal + (letter != b[j - 1]);
            diagonal = row[j];
            row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
        }
    }
    return row.back();
}

} // namespace

const std::vector<band_plan>& band_plans()
{
    // Default levels leave OFDM's crest factor of about 12 dB under the total-level limit.
    static const std::vector<band_plan> plans{
        {"ghnem-cenelec-a", "A.1.1.1", family::ghnem, region::cenelec_a, ghnem_cenelec, 23, 58,
         120},
        {"ghnem-cenelec-b", "A.1.1.2", family::ghnem, region::cenelec_bcd, ghnem_cenelec, 63, 77,
         108},
        {"ghnem-cenelec-cd", "A.1.1.3", family::ghnem, region::cenelec_bcd, ghnem_cenelec, 80, 92,
         108},
        {"ghnem-fcc", "A.1.2.1", family::ghnem, region::fcc, ghnem_fcc, 11, 153, 120},
        {"ghnem-fcc-1", "A.1.2.2", family::ghnem, region::fcc, ghnem_fcc, 11, 44, 120},
        {"ghnem-fcc-2", "A.1.2.3", family::ghnem, region::fcc, ghnem_fcc, 48, 153, 120},
        {"ghnem-arib", "A.1.3", family::ghnem, region::arib, ghnem_fcc, 11, 133, 120},
        {"g3-cenelec-a", "B.1.1", family::g3, region::cenelec_a, g3_cenelec, 23, 58, 120},
        {"g3-cenelec-b", "B.1.2", family::g3, region::cenelec_bcd, g3_cenelec, 63, 78, 108},
        {"g3-fcc", "B.2.1", family::g3, region::fcc, g3_fcc, 33, 104, 120},
        {"g3-arib", "G.9903", family::g3, region::arib, g3_fcc, 33, 86, 120},
        {"prime", "C.2", family::prime, region::cenelec_a, prime, 86, 182, 120},
    };
    return plans;
}

const band_plan& find_plan(const std::string& name)
{
    std::string wanted = name;
    for (char& letter : wanted)
        letter = std::tolower(static_cast<unsigned char>(letter));
    const auto& plans = band_plans();
    const auto& nearest = *std::min_element(plans.begin(), plans.end(), [&](auto& a, auto& b) {
        return edit_distance(wanted, a.name) < edit_distance(wanted, b.name);
    });
    if (nearest.name == wanted)
        return nearest;
    std::string alike;
    for (const auto& plan : plans)
        if (plan.name.find(wanted) != std::string::npos)
            alike += (alike.empty() ? "" : " or ") + plan.name;
    throw std::invalid_argument("unknown band plan '" + name + "': did you mean " +
                                (alike.empty() ? nearest.name : alike) + "?");
}

std::vector<int> band_plan::pmsc() const
{
    std::vector<int> tones;
    for (int tone = 0; tone < ofdm.carriers(); ++tone)
        if (tone < first_tone || tone > last_tone)
            tones.push_back(tone);
    return tones;
}

int band_plan::fch_bits() const
{
    if (family != family::g3)
        return 0;
    return region == region::fcc || region == region::arib ? 66 : 33;
}

double band_plan::skirt_hz() const
{
    // A notch lies 7/4 spacings from a live tone and is judged a little to each side. PRIME has
    // no notches, so its skirt may use most of the room up to 95 kHz.
    return family == family::prime ? 5e3 : 1.6 * spacing_hz();
}

void band_plan::check_rate(double sample_rate) const
{
    if (!(sample_rate >= minimum_rate_hz()))
        throw std::invalid_argument(rate_too_low(*this, sample_rate));
}

double band_plan::minimum_rate_hz() const
{
    // The 1 % is the resampling filter's transition band.
    return 2.02 * (last_hz() + skirt_hz());
}

} // namespace gr::nbplc
