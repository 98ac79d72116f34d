// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "rules/merge.h"

namespace gr::nbplc::rules
{

constexpr auto outside_the_span = "outside the measured span";
constexpr auto not_required = "outside the required span";

/// A rule with this outcome all along its line, and no reading.
rule_result unmeasured(const limit& line, outcome result, obstacle why, std::string note);

/// Keeps the books of what the inputs have not covered. Only the two ends of the whole span may be
/// missing from a pass.
class coverage
{
public:
    /// With `has_required_span`, not even those may be missing.
    coverage(const witness& principal, const std::vector<witness_ptr>& inputs, bool exact,
             bool has_required_span)
        : d_principal(principal), d_inputs(inputs), d_exact(exact),
          d_has_required_span(has_required_span)
    {
    }

    /// A line that a pass needs, as the inputs have decided it.
    void note(const limit& line, const merged& decided);
    /// Some part of a line was not asked for, and may have an emission.
    void note_unasked() { d_account.is_partial |= !d_exact; }
    void leave_out(const limit& part, const char* why);

    struct account {
        std::vector<rule_result> rules; ///< for all that was not judged
        frequency_range covered;        ///< with readings; upside down if nothing is
        bool is_partial;                ///< some line may have an emission where nothing looked
    };
    account close() const;

private:
    /// A stretch of a line at which no input could have passed it.
    struct unreached {
        limit line;
        bool whole_line;
    };

    bool is_empty(const limit& line) const;

    const witness& d_principal;
    const std::vector<witness_ptr>& d_inputs;
    const bool d_exact, d_has_required_span;
    std::vector<unreached> d_unreached;
    frequency_range d_reach{INFINITY, 0}; // where some input could have passed some line
    account d_account{{}, {INFINITY, 0}, false};
};

} // namespace gr::nbplc::rules
