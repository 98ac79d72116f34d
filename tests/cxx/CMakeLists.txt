# SPDX-License-Identifier: GPL-3.0-or-later
find_package(Boost REQUIRED COMPONENTS unit_test_framework)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(nbplc_tests ${sources})
# Its macro must come before Boost.Test's header.
set_source_files_properties(main.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(nbplc_tests PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_definitions(nbplc_tests PRIVATE BOOST_TEST_DYN_LINK)
target_link_libraries(nbplc_tests PRIVATE
    gnuradio-nbplc gnuradio::gnuradio-blocks Boost::unit_test_framework)
add_test(NAME nbplc_tests COMMAND nbplc_tests)
