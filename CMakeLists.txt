# GNU Radio's CMake files need FindPythonInterp, which policies from 3.27 on remove.
cmake_minimum_required(VERSION 3.18...3.25)
project(gr-nbplc VERSION 0.1.0 LANGUAGES CXX C)

option(NBPLC_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft blocks fec)
find_package(FFTW3f REQUIRED)
find_package(fmt REQUIRED)
include(GNUInstallDirs)

add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${NBPLC_WERROR}>:-Werror>)

add_subdirectory(lib)
add_subdirectory(python/nbplc)
