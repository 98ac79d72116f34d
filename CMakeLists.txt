# SPDX-License-Identifier: GPL-3.0-or-later
# GNU Radio's CMake files find Python and Boost in the old ways, which these two policies remove.
# cmake_minimum_required() is what applies their defaults.
set(CMAKE_POLICY_DEFAULT_CMP0148 OLD)
set(CMAKE_POLICY_DEFAULT_CMP0167 OLD)
cmake_minimum_required(VERSION 3.19...3.25)
project(gr-nbplc VERSION 0.3.0 LANGUAGES CXX C
    DESCRIPTION "Transmit and measure narrowband power-line signals by ITU-T G.9901")

option(NBPLC_WERROR "Treat compiler warnings as errors" OFF)
option(NBPLC_PYTHON "Build the Python package, the command and the GRC blocks" ON)
option(NBPLC_CXX_TESTS "Build the C++ tests, which makes the library's internals visible" OFF)
# Each file would compile GNU Radio's and pybind11's templates again, which is most of the build.
option(CMAKE_UNITY_BUILD "Compile the files of a folder together" ON)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT NBPLC_CXX_TESTS)
    set(CMAKE_CXX_VISIBILITY_PRESET hidden)
endif()
# GNU Radio may lie where the loader does not look.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

string(CONCAT way_out "Debian 12 and Ubuntu 24.04 have one, and so has conda-forge: "
    "conda env create -f environment.yml && conda activate nbplc")
find_package(Gnuradio 3.10 COMPONENTS fft blocks fec)
if(NOT Gnuradio_FOUND)
    message(FATAL_ERROR "gr-nbplc needs GNU Radio 3.10.5 or later with its headers. ${way_out}")
endif()
# Before 3.10.5, gr-soapy does not mark an overflow, so lost samples could go unseen.
if(Gnuradio_VERSION VERSION_LESS 3.10.5)
    message(FATAL_ERROR "gr-nbplc needs GNU Radio 3.10.5 or later, but found ${Gnuradio_VERSION}. "
        "${way_out}")
endif()
if(NBPLC_PYTHON)
    execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c "import sys; print(*sys.version_info[:2], sep='.')"
        OUTPUT_VARIABLE python_version OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(python_version AND python_version VERSION_LESS 3.11)
        message(FATAL_ERROR "gr-nbplc needs Python 3.11 or later, but GNU Radio's is "
            "${python_version}. ${way_out}")
    endif()
endif()
find_package(FFTW3f REQUIRED)
find_package(fmt REQUIRED)
include(GNUInstallDirs)

add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${NBPLC_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID MATCHES Clang)
    # Clang warns of each loop that it leaves scalar, and of what GCC 12's own headers deprecate.
    add_compile_options(-Wno-pass-failed -Wno-deprecated-declarations)
endif()

# The bindings take longest, so they start first.
if(NBPLC_PYTHON)
    add_subdirectory(python/nbplc)
endif()
add_subdirectory(lib)
if(NBPLC_CXX_TESTS)
    enable_testing()
    add_subdirectory(tests/cxx)
endif()

if(SKBUILD)
    include(cmake/install_wheel.cmake)
else()
    include(cmake/install_prefix.cmake)
    include(cmake/debian/package.cmake)
endif()
