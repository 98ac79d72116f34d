file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-nbplc SHARED ${sources})
target_include_directories(gnuradio-nbplc
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(gnuradio-nbplc
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fec gnuradio::gnuradio-fft fftw3f::fftw3f fmt::fmt)
# These let loops vectorise without giving up NaN checks, as -ffast-math would.
target_compile_options(gnuradio-nbplc PRIVATE
    -fno-math-errno -fno-trapping-math -fopenmp-simd
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
set_target_properties(gnuradio-nbplc PROPERTIES
    DEFINE_SYMBOL gnuradio_nbplc_EXPORTS
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

install(TARGETS gnuradio-nbplc LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
