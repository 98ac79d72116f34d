# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18...3.25)
project(check_a_signal CXX C)

find_package(gnuradio-nbplc REQUIRED)
add_executable(check_a_signal check_a_signal.cc)
target_link_libraries(check_a_signal gnuradio::gnuradio-nbplc)
