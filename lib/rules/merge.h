// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "rules/witness.h"

namespace gr::nbplc::rules
{

/// The same, with the input that gave them.
struct input_bounds : span_bounds {
    const witness* source;
    double port_db; ///< brings its figures from a network's port to where the limit is defined
};

/// Two inputs that contradict each other about a rule.
struct disagreement {
    const witness *failing, *passing;
    double frequency_hz;
};

struct merged {
    rule_result rule;
    const witness* source = nullptr; ///< of the worst point
    std::optional<disagreement> dispute{};
    /// A failure that was put down to its recorder, since another input passes there.
    std::optional<disagreement> overruled{};
    unsigned overruled_as = 0; ///< the assumption that it did not meet
    /// The assumptions that its result hangs on. For a failure there are none if any one point
    /// fails without them.
    unsigned assumes = 0;
    /// Where an input could have passed the line. Upside down if none could.
    frequency_range reach{INFINITY, 0};
};

/// Decides a line point by point. A point fails if one lower bound is over it, and else passes if
/// one upper bound is under it. But a failure that may be its recorder's own gives way to a pass by
/// an input that cannot have the same fault.
/// The rule's stretches tile the line; those that no input reaches are
/// not assessed.
merged merge(const limit& line, const std::vector<input_bounds>& all_bounds, double guard_db);

} // namespace gr::nbplc::rules
