// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/band_plan.h>

#include <optional>

namespace gr::nbplc
{

struct frequency_range {
    double start_hz;
    double stop_hz;

    bool contains(double hz) const { return start_hz <= hz && hz <= stop_hz; }
    double width_hz() const { return stop_hz - start_hz; }
    bool operator==(const frequency_range& other) const
    {
        return start_hz == other.start_hz && stop_hz == other.stop_hz;
    }
};

/// The range that G3 keeps clear for S-FSK modems (B.3).
constexpr frequency_range sfsk_range{63e3, 74e3};

/// A band plan with its notches: which tones carry power.
class NBPLC_API tone_mask
{
public:
    static constexpr int minimum_live_tones = 3;

    /// A notch at one frequency starts and stops there. masked_tones are silenced without being
    /// judged as notches. Throws std::invalid_argument if the plan cannot work with this mask.
    tone_mask(const std::string& plan, std::vector<frequency_range> notches = {}, bool sfsk = false,
              const std::vector<int>& masked_tones = {});

    /// The same for frames that are made another way, by the names in frame_variants(). Throws
    /// std::invalid_argument for any other name.
    tone_mask with_variants(const std::vector<std::string>& names) const;
    const std::vector<std::string>& variants() const { return d_variants; }
    bool has_variant(const char* name) const;

    const band_plan& plan() const { return *d_plan; }
    /// Every notch, the S-FSK range included, in rising order.
    const std::vector<frequency_range>& notches() const { return d_notches; }
    const std::vector<int>& live() const { return d_live; }
    /// Tones of the plan that are silent, for a notch or by request.
    const std::vector<int>& notched() const { return d_notched; }
    /// Those that were silenced by request.
    const std::vector<int>& masked_tones() const { return d_masked_tones; }
    const std::vector<std::string>& warnings() const { return d_warnings; }

    bool operator==(const tone_mask& other) const;
    bool operator!=(const tone_mask& other) const { return !(*this == other); }

    bool is_live(int tone) const;
    /// Symbols of G3's frame control header; nothing in the other families.
    std::optional<int> fch_symbols() const;

private:
    const band_plan* d_plan;
    std::vector<frequency_range> d_notches;
    std::vector<int> d_masked_tones;
    std::vector<int> d_live;
    std::vector<int> d_notched;
    std::vector<std::string> d_warnings;
    std::vector<std::string> d_variants;
};

/// Each run of live tones, with half a spacing on either side.
NBPLC_API std::vector<frequency_range> live_ranges(const tone_mask& mask);

} // namespace gr::nbplc
