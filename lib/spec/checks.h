// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <fmt/core.h>

#include <stdexcept>

namespace gr::nbplc
{

/// Throws std::invalid_argument with this message unless the condition holds.
template <typename... Values>
void ensure(bool holds, fmt::format_string<Values...> message, Values&&... values)
{
    if (!holds)
        throw std::invalid_argument(fmt::format(message, std::forward<Values>(values)...));
}

/// The place of a name among named choices. Throws std::invalid_argument, with `complaint` and
/// the choices, if none has it.
template <typename Choices>
int index_of(const std::string& name, const Choices& choices, const std::string& complaint)
{
    std::string allowed;
    for (std::size_t i = 0; i < choices.size(); ++i) {
        if (name == choices[i].name)
            return i;
        allowed += (i ? ", " : "") + std::string(choices[i].name);
    }
    throw std::invalid_argument(fmt::format("{} '{}': use one of {}", complaint, name, allowed));
}

} // namespace gr::nbplc
