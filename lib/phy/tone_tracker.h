#pragma once

#include "phy/phases.h"
#include "phy/symbol_transform.h"
#include "phy/tone_grid.h"

namespace gr::nbplc::phy
{

/// Reads the symbols of one frame against its own preamble, and follows the sender's clock.
///
/// A tone that repeats the preamble's reads as a positive real number, its amplitude(), which is
/// about 1. Offsets are the sender's samples from `origin`, where a preamble period would start.
class tone_tracker
{
public:
    /// preamble_amplitude is against the other symbols'.
    tone_tracker(const tone_mask& mask, symbol_transform& transform, const line_view& line,
                 std::int64_t origin, float preamble_amplitude);

    /// Finds where the FFT window sees these PSK symbols best.
    void place_window(const line_view& line, int first_body, int period, int prefix, int symbols,
                      int bits_per_tone);
    /// By how many samples the frame lies later than the origin has it. This is finest if the
    /// preamble has its usual values, which are given for every tone of the plan.
    double origin_error(const dsp::tone_values& usual_preamble, int first_tone) const;
    /// Takes the line's level from so many samples of symbols, to tell impulses by.
    void watch_for_impulses(const line_view& line, int offset, int count);

    /// Adds a symbol to the grids. The clock follows the known values, or else the nearest points.
    void read(const line_view& line, int body, int prefix, int bits_per_tone,
              const cfloat* known = nullptr);
    /// Improves the reference with the symbols so far, now that their values are known.
    void refine(const tone_grid& sent);

    const tone_grid& received() const { return d_received; }
    const tone_grid& decided() const { return d_decided; }
    const grid<float>& errors() const { return d_errors; }
    const std::vector<float>& amplitudes() const { return d_amplitudes; }
    float volts() const { return d_volts; } ///< peak, of an amplitude of 1
    double clock_offset() const { return d_drift; }

private:
    void read_preamble(const line_view& line, float preamble_amplitude);
    void set_reference(const std::vector<cfloat>& reference);
    void expect_amplitudes();
    void read_at(const line_view& line, double body, int backoff, cfloat* tones);
    void correct_clock(double lead_error, double variance);

    const std::vector<int>& d_live;
    int d_size, d_tones;
    symbol_transform& d_transform;
    std::int64_t d_origin;
    int d_window_shift = 0;
    float d_volts = 1, d_line_rms = 0;
    std::vector<cfloat> d_equaliser; // turns and scales, but leaves the tones' ratios
    std::vector<float> d_amplitudes, d_noise;
    tone_grid d_received, d_decided;
    grid<float> d_errors;

    // A Kalman filter on how many samples early the symbols come, and on how fast that grows.
    double d_time, d_lead = 0, d_drift = 0;
    double d_lead_variance = 0, d_covariance = 0, d_drift_variance;
};

} // namespace gr::nbplc::phy
