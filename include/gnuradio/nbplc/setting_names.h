// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nbplc/api.h>

#include <map>
#include <string>

namespace gr::nbplc
{

/// What a message calls the setting with this key: the key in backquotes, unless the program has
/// given its own name for it.
NBPLC_API std::string setting_name(const std::string& key);

/// A program whose users know the settings by other names, as the command's do, gives those here
/// by key. They hold for the whole process, until the next call.
NBPLC_API void use_setting_names(std::map<std::string, std::string> names);

} // namespace gr::nbplc
