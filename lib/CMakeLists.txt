# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-nbplc SHARED ${sources})
set_target_properties(gnuradio-nbplc PROPERTIES UNITY_BUILD_MODE GROUP)
foreach(source ${sources})
    get_filename_component(folder "${source}" DIRECTORY)
    get_filename_component(folder "${folder}" NAME)
    set_source_files_properties("${source}" PROPERTIES UNITY_GROUP ${folder})
endforeach()
target_include_directories(gnuradio-nbplc
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(gnuradio-nbplc
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fec gnuradio::gnuradio-fft fftw3f::fftw3f fmt::fmt)
# These let loops vectorise without giving up NaN checks, as -ffast-math would.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-fcx-limited-range has_cx_limited_range) # Clang has it from 18 on
target_compile_options(gnuradio-nbplc PRIVATE
    -fno-math-errno -fno-trapping-math -ffp-contract=fast -fopenmp-simd
    $<$<BOOL:${has_cx_limited_range}>:-fcx-limited-range>)
target_compile_features(gnuradio-nbplc PUBLIC cxx_std_17)
set_target_properties(gnuradio-nbplc PROPERTIES DEFINE_SYMBOL gnuradio_nbplc_EXPORTS)
