# SPDX-License-Identifier: GPL-3.0-or-later
# What `cmake --install` installs, and the target that removes it.
include(CMakePackageConfigHelpers)
include(cmake/install_python.cmake)

set_target_properties(gnuradio-nbplc PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
install(TARGETS gnuradio-nbplc EXPORT targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/ TYPE INCLUDE)
install(FILES README.md CHANGELOG.md TYPE DOC)
install(DIRECTORY docs TYPE DOC PATTERN "*.py" EXCLUDE PATTERN __pycache__ EXCLUDE)

set(cmake_folder ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-nbplc)
install(EXPORT targets NAMESPACE gnuradio:: FILE gnuradio-nbplcTargets.cmake
    DESTINATION ${cmake_folder})
write_basic_package_version_file(gnuradio-nbplcConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/gnuradio-nbplcConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-nbplcConfigVersion.cmake
    DESTINATION ${cmake_folder})

if(NBPLC_PYTHON)
    set(NBPLC_PYTHON_DIR "" CACHE STRING "Where the Python packages go, from the prefix")
    set(python_folder "${NBPLC_PYTHON_DIR}")
    if(NOT python_folder)
        execute_process(
            COMMAND ${PYTHON_EXECUTABLE} ${PROJECT_SOURCE_DIR}/cmake/python_folder.py
                ${CMAKE_INSTALL_PREFIX}
            OUTPUT_VARIABLE python_folder OUTPUT_STRIP_TRAILING_WHITESPACE)
    endif()
    install_python("${python_folder}" ${CMAKE_INSTALL_LIBDIR})
    install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks
        FILES_MATCHING PATTERN "*.block.yml" PATTERN parts EXCLUDE PATTERN __pycache__ EXCLUDE)
    file(GLOB examples "${PROJECT_SOURCE_DIR}/examples/*.grc")
    install(FILES ${examples} DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/nbplc)

    get_filename_component(packages "${python_folder}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
    file(RELATIVE_PATH packages_from_command "${CMAKE_INSTALL_FULL_BINDIR}" "${packages}")
    configure_file(cmake/nbplc.in command/nbplc @ONLY)
    install(PROGRAMS ${PROJECT_BINARY_DIR}/command/nbplc TYPE BIN)
    configure_file(cmake/nbplc-probe@.service.in nbplc-probe@.service @ONLY)
    install(FILES ${PROJECT_BINARY_DIR}/nbplc-probe@.service DESTINATION lib/systemd/system)
endif()

add_custom_target(uninstall VERBATIM COMMAND ${CMAKE_COMMAND}
    -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake)
