#pragma once

#include <gnuradio/nbplc/verdict.h>

namespace gr::nbplc::measure
{

rule_result unmeasured(const limit& line, outcome result, std::string note);
void leave_open(rule_result& rule, const std::string& why);

/// Takes every limit of a mask to the kind of measurement at hand, and sums up. What depends on
/// that kind, a waveform or an analyser's traces, is left to the subclass.
class assessment
{
public:
    virtual ~assessment() = default;

    check_result run();

protected:
    assessment(const tone_mask& mask, const check_options& options)
        : d_mask(mask), d_options(options)
    {
    }

    const band_plan& plan() const { return d_mask.plan(); }

    /// The frequencies at which this line can be held against readings.
    virtual std::optional<frequency_range> coverage(const limit& line) const = 0;
    /// Takes a line within its coverage, or one without a resolution bandwidth.
    virtual rule_result judge(const limit& line) const = 0;
    /// Takes back what the state of the measurement does not support.
    virtual void qualify(rule_result& rule) const = 0;
    /// Why the plan's band was not measured, and why its signal is in doubt; empty if not so.
    virtual std::string band_missing() const = 0;
    virtual std::string signal_doubt() const = 0;

    const tone_mask& d_mask;
    const check_options& d_options;
    check_result d_result; // the subclass fills in what it has measured

private:
    void add_out_of_band(const limit& line);
    void add_transitions();
    void add_line(const limit& line);
    void add(limit line);
    void leave_out(const limit& line);
    void add_left_out();
    void summarise();
    std::optional<double> headroom() const;

    std::vector<limit> d_transitions, d_left_out;
};

} // namespace gr::nbplc::measure
