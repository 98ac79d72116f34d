// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/verdict.h>
#include <pmt/pmt.h>

namespace gr::nbplc
{

/// What a source knows of its samples. It travels with them as the value of an "input" tag, which
/// a source sends at each start. What it does not know keeps its default.
struct NBPLC_API input_facts {
    std::optional<double> sample_rate;
    /// These are as in check_options. The source itself marks clipped samples, by "clipped" tags.
    std::optional<frequency_range> span;
    std::optional<double> flat_to_hz, full_scale;
    bool calibrated = true, volts_assumed = false;
    std::optional<bool> computed;
    std::uint64_t period = 0;
    /// The samples are a file's, so a verdict is about all of them.
    bool recorded = false;
    /// How far a search for a radio's frequency offset reaches; 0 if there is none.
    double max_offset_hz = 0;
    /// When the sample that has the tag was taken, in seconds since 1970 UTC.
    std::optional<double> start_time;
    /// The name of the recording that is played. Its samples were not taken as they come, so the
    /// computer's clock does not date them.
    std::string recording;
    /// Differs between recordings of one name, and is the same for copies.
    std::string recording_digest;
    /// Its length, and when its file was last written. They place one that has no start_time.
    std::optional<double> recording_seconds, saved_time;

    /// A dictionary with the fields' names as its keys, but span_start_hz and span_stop_hz.
    /// A source may add "sample", the value of the one that has the tag. If that arrives changed,
    /// `computed` no longer holds.
    pmt::pmt_t to_pmt() const;
    /// Throws std::invalid_argument for a value that makes no sense.
    static input_facts from_pmt(const pmt::pmt_t& dictionary);

    /// What holds of samples that both speak for.
    input_facts joined_with(const input_facts& other) const;
    /// What still holds once they have been brought to this rate.
    input_facts at_rate(double new_rate) const;
    /// What the user stated, with these facts. Neither can widen what the other has narrowed.
    check_options applied_to(check_options stated) const;
};

} // namespace gr::nbplc
