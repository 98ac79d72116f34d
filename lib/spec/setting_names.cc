// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/setting_names.h>

#include <mutex>

namespace gr::nbplc
{
namespace
{

std::mutex setting_names_mutex;
std::map<std::string, std::string> setting_names;

} // namespace

std::string setting_name(const std::string& key)
{
    const std::lock_guard lock(setting_names_mutex);
    const auto found = setting_names.find(key);
    return found == setting_names.end() ? "`" + key + "`" : found->second;
}

void use_setting_names(std::map<std::string, std::string> names)
{
    const std::lock_guard lock(setting_names_mutex);
    setting_names = std::move(names);
}

} // namespace gr::nbplc
