// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "rules/channel_bounds.h"
#include "rules/presence.h"
#include "rules/recorder.h"
#include "rules/witness.h"

namespace gr::nbplc::rules
{

/// A recording, or a computed signal, as a source of bounds.
class waveform : public witness
{
public:
    waveform(const tone_mask& its_mask, const check_options& its_options, measure::observation seen,
             bool live);

    std::vector<span_bounds> bounds_on(const limit& line, const common_facts& all) const override;
    std::vector<condition> conditions(const common_facts& all) const override;

private:
    // waveform.cc: what the record is.
    void note_traces();
    void note_facts();
    void note_senders();
    void note_tuning();
    /// Whether a signal that no frame has placed seems to lie in the wrong place.
    bool seems_off_tune() const;
    bool is_sparse() const;
    bool is_far_from_the_modem(double level_dbuv) const;
    /// Whether its level leaves room for a limiter that nobody has declared.
    bool is_weak() const;
    bool is_muffled(const common_facts& all) const;
    bool band_on_the_slope() const;
    bool gate_found_the_frames(const common_facts& all) const;
    const recorder_floor* floor_of(const measure::bank_reading& bank) const;
    double level_of_sender(std::size_t number) const;
    sender_name name_of(const whose& frames) const;
    /// Takes back what the state of the recording does not support.
    void qualify(span_bounds& said, const limit& line, const common_facts& all) const;

    double middle_hz() const { return (plan().first_hz() + plan().last_hz()) / 2; }
    double port_db() const { return options.at_port ? port_loss_db : 0; }
    bool back_to_back() const { return !options.as_recorded && !facts.computed && !is_live; }

    // waveform_lines.cc: the limit lines of a resolution filter.
    std::vector<span_bounds> about_a_line(const limit& whole, const common_facts& all) const;
    timing timing_of(const measure::bank_reading& bank, const limit& line,
                     const common_facts& all) const;
    double proven_noise(const measure::bank_reading& bank, const common_facts& all) const;
    span_bounds along(const limit& line, const measure::bank_reading& bank,
                      const std::vector<channel_bounds>& views, const timing& time,
                      bool on_the_slope) const;
    double live_tone_level(const trace& bank, const std::vector<float>& levels) const;
    double droop_against(const limit& line, double hz) const;

    // waveform_assumptions.cc: what else than the modem may have made or hidden a reading.
    void weigh_failure(point& here, const limit& line, const measure::bank_reading& bank,
                       const std::vector<std::size_t>& carriers) const;
    void weigh_pass(point& here, const limit& line, const measure::bank_reading& bank) const;
    double folded_noise_db(const measure::bank_reading& bank, std::size_t channel) const;
    double of_short_frames_db(const measure::bank_reading& bank, std::size_t channel) const;

    // waveform_band.cc: the rules of the whole band.
    std::vector<span_bounds> about_the_whole_band(const limit& line, const common_facts& all) const;
    void allow_for_unseen_crests(point& here) const;
    double foreign_volts(frequency_range passband) const;
    span_bounds flatness(const limit& line) const;
    point flatness_of(const measure::sender_tones& own, const limit& line) const;
    void allow_for_unlike_frames(point& here, const measure::sender_tones& own,
                                 const limit& line) const;
    point flatness_of(std::vector<double> tones, double level_dbuv, const limit& line) const;

    // waveform_conditions.cc
    bool tones_are_flat() const;
    std::optional<condition> senders_condition() const;
    std::optional<condition> tuning_condition() const;

    measure::observation d_seen;
    const measure::bank_reading* const d_wide;
    recorder d_recorder;
    std::vector<recorder_floor> d_floors;
    presence d_signal;
    /// Those of the traffic, if each is to be judged by its own frames.
    std::vector<measure::sender_summary> d_senders;
    bool d_has_several_senders = false; // by their sound or by their address
};

} // namespace gr::nbplc::rules
