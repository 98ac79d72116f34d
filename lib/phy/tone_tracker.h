// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/aligned_tones.h"
#include "phy/phases.h"
#include "phy/quality.h"
#include "phy/ramp_filter.h"
#include "phy/symbol_transform.h"

namespace gr::nbplc::phy
{

/// Reads the symbols of one frame against its own preamble, and follows the sender's clock.
/// Behind radios it also follows their carrier, which has nothing to do with that clock.
///
/// A tone that repeats the preamble's reads as a positive real number, its amplitude(), which is
/// about 1. Offsets are the sender's samples from `origin`, where a preamble period would start.
class tone_tracker
{
public:
    struct preamble_shape {
        float amplitude;   ///< against the other symbols'
        int before_origin; ///< samples, from the start of the frame
        bool long_inverse; ///< the negative lasts a period and a half from the origin
    };
    /// How the preamble fits a table of phases.
    struct table_fit {
        double delay = 0; ///< samples by which the frame lies later than the origin has it
        float match = 0;  ///< from 0 to 1
    };

    tone_tracker(const tone_mask& mask, symbol_transform& transform, const line_view& line,
                 std::int64_t origin, const preamble_shape& preamble, bool follows_carrier);

    /// Takes the preamble's usual values, for every tone of the plan.
    table_fit fit(const dsp::tone_values& usual_preamble) const;
    /// Finds where the FFT window sees these PSK symbols best.
    void place_window(const line_view& line, int first_body, int period, int prefix, int symbols,
                      int bits_per_tone, const table_fit& table);
    /// Where the frame starts, once the window is placed. This is finest if the table fits.
    std::int64_t start(const table_fit& table) const;
    /// Takes the line's level from so many samples of symbols, to tell impulses by.
    void watch_for_impulses(const line_view& line, int offset, int count);

    /// Adds a symbol to the grids. The clock follows the known values, or else the nearest points.
    void read(const line_view& line, int body, int prefix, int bits_per_tone,
              const cfloat* known = nullptr);
    /// Improves the reference with the symbols so far, now that their values are known.
    void refine(const tone_grid& sent);

    /// The power of the preamble's middle tone, by strength, over that of its noise.
    float preamble_snr() const;
    /// Takes the preamble's usual values, for every tone of the plan.
    heard_tones heard(const dsp::tone_values& usual_preamble) const;

    aligned_tones aligned() const
    {
        return {d_received,   d_decided, d_errors, d_notes,
                d_amplitudes, d_live,    d_size,   d_reference_symbols};
    }
    const tone_grid& received() const { return d_received; }
    const tone_grid& decided() const { return d_decided; }
    const grid<float>& errors() const { return d_errors; }
    const std::vector<symbol_note>& notes() const { return d_notes; }
    float volts() const { return d_volts; } ///< peak, of an amplitude of 1
    double clock_offset() const { return d_lead.rate; }
    /// The mean so far, at the middle of the band. Nothing unless it follows the carrier.
    std::optional<double> carrier_offset_hz() const;

private:
    void read_preamble(const line_view& line);
    void set_reference(const std::vector<cfloat>& reference);
    void expect_amplitudes();
    void measure_drifts(const tone_grid& repeats, const std::vector<float>& weights);
    void read_aligned(const line_view& line, double body, int backoff, cfloat* tones);
    void read_at(const line_view& line, double body, int backoff, cfloat* tones);

    const band_plan& d_plan;
    const std::vector<int>& d_live;
    preamble_shape d_preamble;
    int d_size, d_tones;
    symbol_transform& d_transform;
    std::int64_t d_origin;
    int d_window_shift = 0;
    float d_volts = 1, d_line_rms = 0, d_reference_symbols = 0;
    std::vector<cfloat> d_equaliser; // turns and scales, but leaves the tones' ratios
    std::vector<float> d_amplitudes, d_noise;
    tone_grid d_received, d_decided;
    grid<float> d_errors;
    std::vector<symbol_note> d_notes;

    double d_time;                        // of the two ramps, in samples from the origin
    ramp_filter d_lead;                   // how many samples early the symbols come
    std::optional<ramp_filter> d_carrier; // the turn of all tones alike, in radians
    // The lead turns each tone by its distance from this one. On a wire that is 0 Hz. With a
    // carrier it is the band's middle, where an error in one ramp does not look like the other's.
    float d_pivot_tone = 0;
};

} // namespace gr::nbplc::phy
