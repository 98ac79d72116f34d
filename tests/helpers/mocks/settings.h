// SPDX-License-Identifier: GPL-3.0-or-later
// How a test tells a mock what to do.
#pragma once

#include <chrono>
#include <cmath>
#include <fstream>
#include <string>

inline std::string in_folder(const char* name)
{
    return std::string(std::getenv("NBPLC_MOCK_FOLDER")) + "/" + name;
}

inline double setting(const std::string& name, double otherwise = INFINITY)
{
    const char* text = std::getenv(("NBPLC_MOCK_" + name).c_str());
    return text ? std::atof(text) : otherwise;
}

inline void log_call(const std::string& what, double value)
{
    std::ofstream(in_folder("calls.txt"), std::ios::app)
        << what << ' ' << std::fixed << value << '\n';
}

inline double now()
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
}
