// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/workers.h"
#include "measure/filter_bank.h"
#include "measure/meter.h"

#include <gnuradio/nbplc/clip_detector.h>
#include <gnuradio/nbplc/verdict.h>

#include <memory>

namespace gr::nbplc::measure
{

/// Filter banks on one input. It keeps samples that are not finite away from them, as gaps.
class instrument
{
public:
    /// Banks that the rate has no room for are left out. Throws std::invalid_argument if the rate
    /// is outside what can be measured.
    instrument(double sample_rate, const std::vector<bank_settings>& banks,
               const check_options& options);
    virtual ~instrument() = default;

    void feed(const float* samples, std::size_t count);
    /// Samples were lost before the next one.
    void note_gap();
    /// The next sample does not follow on, and comes so many later. That is no gap.
    void skip(std::uint64_t count);
    /// Forgets the readings so far, but goes on with the stream.
    void restart();

    std::vector<trace> traces();
    std::uint64_t gaps() const { return d_gaps; }
    bool clipped() const { return d_clip_detector.clipped(); }
    double sample_rate() const { return d_sample_rate; }
    /// Of the record, however often it has been repeated.
    double record_seconds() const;

protected:
    std::vector<bank_reading> readings(bool to_the_end);
    /// The banks ask this what each of their windows holds. A meter must keep it up to date.
    void sort_by(const traffic& heard);
    /// Is called when all meters have had some samples. No bank will ask about an earlier time.
    virtual void meters_were_fed(double /* oldest_seconds */) {}
    /// It gets the record once, without its repeats, and must outlive the feeding.
    void attach(meter& other) { d_meters.push_back(&other); }

private:
    void feed_finite(const float* samples, std::size_t count);
    void run_batches(bool eager);

    double d_sample_rate;
    std::uint64_t d_period;
    correction d_correction;
    clip_detector d_clip_detector;
    dsp::workers d_workers;
    std::vector<std::unique_ptr<filter_bank>> d_banks;
    std::vector<meter*> d_meters;
    std::vector<std::pair<filter_bank*, std::size_t>> d_batches;
    std::uint64_t d_position = 0, d_restarted_at = 0, d_gaps = 0;
    bool d_in_gap = false, d_interrupted = false;
};

/// CISPR bands A and B.
std::vector<bank_settings> cispr_banks(double band_a_top_hz);

} // namespace gr::nbplc::measure
